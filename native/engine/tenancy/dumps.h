// The engine's side of dumping an idle tenant to disk (Pan 2019, 4), which lib/snapshots/idle.ts
// does.
//
// A tenant has one dump at a time, named by a ticket. From its beginning to its end, every write is
// noted in the tenant's filter, whichever process makes it, so that nothing older can come back.
#pragma once

#include "engine/shards/shard_lock.h"

namespace tiercache {

class Dumps {
 public:
  explicit Dumps(Shards& shards) : shards_(shards) {}

  // Returns a number that has changed if the tenant had a request since the last call. Takes no
  // lock.
  uint64_t activity(const Tenant& tenant) const;

  // Returns the new dump's ticket, or zero while another dump's lease is still being renewed.
  uint32_t begin(PoolId id);

  // Extends the dump's lease, to show that the process that makes it is alive. Takes no lock.
  static void renew(const Tenant& tenant);

  // Evicts some of its entries. The cursors are as for Reader::scan.
  uint32_t evictSome(const Tenant& tenant, uint32_t ticket, uint32_t cursor);

  void end(PoolId id, uint32_t ticket);

 private:
  Shards& shards_;
};

}  // namespace tiercache
