// The memory that a cache's file has reserved.
#include <sys/stat.h>
#include <unistd.h>

#include "test/support.h"

namespace tiercache::test {
namespace {

uint64_t bytesTakenBy(const std::string& path) {
  constexpr uint64_t kBlockBytes = 512;
  struct stat found {};
  expect(stat(path.c_str(), &found) == 0, "the file is there");
  return found.st_blocks * kBlockBytes;
}

// A resize that ends gives back all beyond the tier's size, and may do so before anybody has
// finished the reconfiguration of a dead process.
void aDecidedGrowthKeepsItsRoom() {
  constexpr uint64_t kGrown = 32 * kMiB;
  CacheConfig config = tinyConfig(false);
  config.mayGrow = true;
  config.background = false;
  config.address = "test-room" + std::to_string(getpid());
  config.path = "/dev/shm/tiercache-" + config.address;
  Engine engine(config);

  RegionHeader& header = engine.region().header();
  engine.region().reserveTier(kFast, kGrown);
  header.reconfigurations.changes[1].capacities = {kGrown, 0};
  header.reconfigurations.decided = 1;
  header.adminState.isResizing = true;
  engine.maintain();
  const bool hasResized = !header.adminState.isResizing;
  engine.finishReconfiguration();

  const uint64_t taken = bytesTakenBy(config.path);
  unlink(config.path.c_str());
  expect(hasResized, "the earlier resize ends first");
  expect(header.adminState.capacity[kFast] == kGrown, "the reconfiguration is finished");
  expect(taken >= kGrown, "all of the grown tier is reserved");
}

}  // namespace
}  // namespace tiercache::test

int main() {
  tiercache::test::aDecidedGrowthKeepsItsRoom();
}
