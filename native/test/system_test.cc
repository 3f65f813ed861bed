// What the engine relies on in native/os. It runs once for each implementation that Linux can run.
#include "os/system.h"

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "os/polling.h"
#include "test/support.h"

namespace tiercache::test {
namespace {

using enum os::LockOutcome;

constexpr uint64_t kLongMicros = 30'000'000;

struct Scene {
  os::ProcessLock lock;
  os::Bell bell;
  std::atomic<os::ThreadId> child;
};

class SharedScene {
 public:
  SharedScene() {
    (*this)->lock.initialize();
    (*this)->bell.initialize(true);
  }

  Scene* operator->() const { return reinterpret_cast<Scene*>(mapping_.data()); }

  // Returns once the child has run `body`. The child then waits to be killed.
  template <typename Body>
  pid_t inChild(Body body) {
    const pid_t child = fork();
    if (child == 0) {
      // Linux does not map a cache into a child.
      const os::Mapping again(os::Backing::SharedMemory, mapping_.takeFile(), kMiB);
      auto& scene = *reinterpret_cast<Scene*>(again.data());
      body(scene);
      scene.child = os::threadId();
      for (;;) pause();
    }
    while ((*this)->child == 0) os::sleepMicros(100);
    return child;
  }

 private:
  os::Mapping mapping_{os::Backing::SharedMemory, os::createSharedMemory(kMiB), kMiB};
};

void end(pid_t child) {
  kill(child, SIGKILL);
  waitpid(child, nullptr, 0);
}

os::LockOutcome awaitLock(os::ProcessLock& lock) {
#ifdef TIERCACHE_TSAN
  // ThreadSanitizer does not notice that a timed wait has inherited a mutex.
  return os::pollForLock(kLongMicros, [&] { return lock.tryLock(); });
#else
  return lock.lockWithin(kLongMicros);
#endif
}

void aLockPassesOnOnlyAtDeath() {
  SharedScene scene;
  const pid_t child =
      scene.inChild([](Scene& own) { expect(own.lock.tryLock() == Acquired, "it starts free"); });
  kill(child, SIGSTOP);
  expect(scene->lock.lockWithin(20'000) == Busy, "a stopped holder keeps its lock");
  expect(os::threadLives(scene->child), "a stopped process lives");

  kill(child, SIGKILL);
  expect(awaitLock(scene->lock) == Inherited, "it passes on before the reaping");
  expect(scene->lock.tryLock() == Busy, "its holder cannot take it twice");
  scene->lock.unlock();
  expect(scene->lock.tryLock() == Acquired, "it is inherited once");
  scene->lock.unlock();
  end(child);
  expect(!os::threadLives(scene->child), "a dead process does not live");
}

void aReusedIdIsNoSignOfLife() {
  if (std::string(os::systemName()) != "posix") return;
  const os::ThreadId startedEarlier = os::threadId() ^ uint64_t { 1 } << 50;
  expect(!os::threadLives(startedEarlier), "the same id with another start is another process");
}

void aBellIsHeardInAnotherProcess() {
  SharedScene scene;
  const uint32_t ticket = scene->bell.ticket();
  const pid_t child = scene.inChild([](Scene& own) {
    own.child = os::threadId();
    os::sleepMicros(20'000);
    own.bell.ring();
  });
  // Deaf, it would wait until the test is timed out.
  while (scene->bell.ticket() == ticket) scene->bell.wait(ticket, os::kForever);
  end(child);
}

void aNameIsFreeOnceItsHolderDies() {
  const std::string address = "system-" + std::to_string(getpid());
  SharedScene scene;
  const pid_t child = scene.inChild([&](Scene& /*own*/) {
    static const os::Claim claim = os::claimName(address);
    expect(!claim.empty(), "a new name is free");
  });
  expect(!os::claimName(address + "-other").empty(), "another name is free");
  expect(os::claimName(address).empty(), "a held name stays held");
  end(child);
  expect(!os::meet(address, 1, false), "nobody answers for the dead");
  expect(!os::claimName(address).empty(), "the name is free again");
}

void aNewcomerKeepsTheNameAfterTheFounder() {
  const std::string address = "system-heir-" + std::to_string(getpid());
  const os::File memory = os::createSharedMemory(kMiB);
  auto founder =
      std::make_unique<os::MappingServer>(os::claimName(address), 1, std::array{&memory});
  std::optional<os::Meeting> newcomer = os::meet(address, 1, false);
  expect(newcomer && newcomer->files.size() == 1, "the newcomer is given the memory");
  founder.reset();
  expect(os::claimName(address).empty(), "the newcomer holds the name");
  newcomer.reset();
  expect(!os::claimName(address).empty(), "the name ends with its last holder");
}

void releasedMemoryIsZeroWhenItSaysSo(os::Backing backing, os::File file) {
  constexpr uint64_t kBytes = 4 * kMiB;
  os::Mapping mapping(backing, std::move(file), kBytes);
  mapping.prepare(kBytes);
  const std::span bytes(mapping.data(), kBytes);
  std::fill(bytes.begin(), bytes.end(), 7);
  const bool isZeroed = mapping.release(kMiB - 1, 2 * kMiB + 1);
  expect(isZeroed || backing != os::Backing::Private, "private memory is always given back");
  expect(bytes[kMiB - 1] == 7 && bytes[2 * kMiB] == 7, "a page that is partly outside stays");
  const auto zeros = static_cast<uint64_t>(std::count(bytes.begin(), bytes.end(), 0));
  expect(!isZeroed || zeros == kMiB, "the whole pages read as zeros");
}

}  // namespace
}  // namespace tiercache::test

// The tests that fork come before any that asks for the id of this thread or starts another.
int main() {
  using namespace tiercache;
  test::aBellIsHeardInAnotherProcess();
  test::aNameIsFreeOnceItsHolderDies();
  test::aLockPassesOnOnlyAtDeath();
  test::aReusedIdIsNoSignOfLife();
  test::aNewcomerKeepsTheNameAfterTheFounder();
  test::releasedMemoryIsZeroWhenItSaysSo(os::Backing::Private, {});
  test::releasedMemoryIsZeroWhenItSaysSo(os::Backing::SharedMemory,
                                         os::createSharedMemory(4 * test::kMiB));
}
