#include "common/runtime/effort.h"

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdint>

namespace otolith {

// The scheduler lets a waking thread go first if its time slice is the shorter one.
void GiveWayToShortTasks() {
  struct {  // The kernel's sched_attr, which this C library does not declare.
    std::uint32_t size;
    std::uint32_t policy;
    std::uint64_t flags;
    std::int32_t nice;
    std::uint32_t priority;
    std::uint64_t slice_ns;
    std::uint64_t deadline_ns;
    std::uint64_t period_ns;
  } attributes{};
  if (syscall(SYS_sched_getattr, 0, &attributes, sizeof(attributes), 0) != 0 ||
      attributes.policy != SCHED_OTHER)
    return;
  attributes.slice_ns = 10'000'000;
  syscall(SYS_sched_setattr, 0, &attributes, 0);
}

}  // namespace otolith
