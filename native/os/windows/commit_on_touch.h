// Windows lets a process touch only memory that was committed, and counts all of that against a
// limit for the machine. A tier is committed up to its size, so that a lack shows as an error. The
// control tables are sparse and laid out for the largest size that the cache may ever have, so
// their pages are committed by a handler when they are first touched.
#pragma once

#include <cstdint>

namespace tiercache::os {

void startCommittingOnTouch(uint8_t* start, uint64_t length);
void stopCommittingOnTouch(uint8_t* start);

}  // namespace tiercache::os
