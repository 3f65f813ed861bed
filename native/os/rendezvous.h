// How processes that give one name come to hold the same memory, with no daemon and no file.
//
// The name is an abstract Unix socket. Whoever binds it founds the cache; others connect, and are
// sent the memory's descriptors together with the listening socket itself. Every holder then
// answers newcomers, and the kernel frees both name and memory when the last holder is gone.
#pragma once

#include <optional>
#include <thread>
#include <vector>

#include "os/file.h"

namespace tiercache::os {

struct Meeting {
  File listener;
  std::vector<File> files;  // Empty for the founder.
};

// Null when nobody holds `address` and `mayFound` is false. Throws if its holders belong to another
// user, have another `layout`, or live in namespaces where locks or clocks would differ.
std::optional<Meeting> meet(const std::string& address, uint64_t layout, bool mayFound);

// A thread that hands `files`, which must outlive it, to newcomers of the same user.
class Doorman {
 public:
  Doorman(File listener, uint64_t layout, std::vector<int> files);
  Doorman(const Doorman&) = delete;
  ~Doorman();

 private:
  File listener_;
  File stop_;
  std::thread thread_;
};

}  // namespace tiercache::os
