#pragma once

#include <stdexcept>
#include <string>
#include <system_error>

namespace tiercache {

// The one exception type. JavaScript sees the code with the prefix ERR_TIERCACHE_.
class Error : public std::runtime_error {
 public:
  enum class Kind { Failure, Type, Range };

  Error(const char* code, const std::string& message, Kind kind = Kind::Failure)
      : std::runtime_error(message), code_(code), kind_(kind) {}

  const char* code() const { return code_; }
  Kind kind() const { return kind_; }

 private:
  const char* code_;
  Kind kind_;
};

inline std::string describeErrno(int number) {
  return std::generic_category().message(number);
}

}  // namespace tiercache
