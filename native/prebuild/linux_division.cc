// Zig's runtime library is a single object, and has a memcpy, memset and memcmp that are far slower
// than the C library's. Linking it for any function brings them all in, where they take precedence.
// The addon needs only 128-bit division from it, and seldom, so it is here instead.

// NOLINTNEXTLINE: the compiler chose this name.
extern "C" __uint128_t __udivti3(__uint128_t dividend, __uint128_t divisor) {
  __uint128_t quotient = 0;
  for (int bit = 127; bit >= 0; --bit) {
    if ((dividend >> bit) < divisor) continue;
    dividend -= divisor << bit;
    quotient |= static_cast<__uint128_t>(1) << bit;
  }
  return quotient;
}
