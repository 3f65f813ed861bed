#include <pthread.h>

#include <csignal>

#include "os/sync.h"
#include "os/unix/unix.h"

namespace tiercache::os {

std::thread startThread(const char* name, std::function<void()> body) {
  sigset_t all;
  sigset_t previous;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &previous);
  std::thread thread;
  try {
    thread = std::thread(std::move(body));
  } catch (const std::system_error& failure) {
    pthread_sigmask(SIG_SETMASK, &previous, nullptr);
    refuseThread(failure);
  }
  pthread_sigmask(SIG_SETMASK, &previous, nullptr);
  nameThread(thread, name);
  return thread;
}

}  // namespace tiercache::os
