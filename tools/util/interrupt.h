/* SPDX-License-Identifier: GPL-2.0 */
/* Puts off Ctrl-C and its like until steps that belong together are done. */
#ifndef TIERCTL_UTIL_INTERRUPT_H
#define TIERCTL_UTIL_INTERRUPT_H

#include <stdbool.h>

/* Nests. A wait in the kernel still ends, with EINTR. */
void interrupts_hold(void);
/* The last one ends the process if a signal came. */
void interrupts_release(void);
bool interrupted(void);

#endif
