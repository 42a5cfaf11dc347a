// Settings of the C library's allocator. They bind the whole process, so only the program makes
// them.
#pragma once

namespace ddesem {

/// Lets one case use the memory that the last has freed, without new page faults. If the largest
/// case needs so many `bytes` that it pays, that memory comes in huge pages where the system
/// allows.
void prepare_allocator(double bytes);

}  // namespace ddesem
