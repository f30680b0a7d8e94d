/* SPDX-License-Identifier: GPL-2.0 */
/* Stacks, and switching between them. */
#ifndef SIM_FIBERS_H
#define SIM_FIBERS_H

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define SIM_ASAN
#endif
#elif defined(__SANITIZE_ADDRESS__)
#define SIM_ASAN
#endif

struct fiber;

/* @entry must not return.  With NULL the fiber stands for the caller's own stack. */
struct fiber *fiber_create(void (*entry)(void));
void fiber_destroy(struct fiber *fiber);
void fiber_switch(struct fiber *from, struct fiber *to);

#endif
