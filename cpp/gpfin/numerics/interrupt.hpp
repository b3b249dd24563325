#pragma once

namespace gpfin {

/// Sets the function that long computations call now and then. It stops them by throwing.
void set_interrupt_hook(void (*hook)());

/// Calls the hook, at most twenty times a second on each thread.
void poll_interrupt();

}  // namespace gpfin
