// The engine's side of dumping an idle tenant to disk (Pan 2019, 4), which lib/snapshots/idle.ts
// does.
//
// A tenant has one dump at a time, named by a ticket. From its beginning to its end, every write is
// noted in the tenant's filter, whichever process makes it, so that nothing older can come back.
#pragma once

#include "engine/writes/writer.h"

namespace tiercache {

class Dumps {
 public:
  Dumps(Core& core, Writer& writer) : core_(core), writer_(writer) {}

  // Changes with every request to the tenant. Takes no lock.
  static uint64_t activity(Tenant& tenant);

  // A ticket, or zero while the keeper of another dump lives.
  uint32_t begin(Tenant& tenant);

  // Shows that the keeper lives. Takes no lock.
  static void renew(Tenant& tenant);

  // Evicts some of its entries. The cursors are as for Reader::scan.
  uint32_t evictSome(Tenant& tenant, uint32_t ticket, uint32_t cursor);

  void end(Tenant& tenant, uint32_t ticket);

 private:
  Core& core_;
  Writer& writer_;
};

}  // namespace tiercache
