// SPDX-License-Identifier: GPL-2.0

#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "fibers.h"
#include "tasks.h"

#ifdef SIM_ASAN
#include <sanitizer/asan_interface.h>
#endif

#define STACK_BYTES	(256 * SZ_1K)
#define GUARD_BYTES	(64 * SZ_1K)

struct fiber {
	struct fiber *next;
	void (*entry)(void);
	void *memory;
	const void *stack;
	size_t size;
#ifdef __x86_64__
	void **top;
#else
	ucontext_t context;
#endif
};

static struct fiber *unused, *leaving, *arriving;

static void arrive(void)
{
#ifdef SIM_ASAN
	__sanitizer_finish_switch_fiber(NULL, &leaving->stack, &leaving->size);
#endif
}

static void begin(void)
{
	arrive();
	arriving->entry();
}

#ifdef __x86_64__

/* swapcontext() makes a system call, which would be most of a campaign's time. */
void swap_stacks(void ***save, void **load);
asm(".text\n"
	".globl swap_stacks\n"
	"swap_stacks:\n"
	".irp r, rbx, rbp, r12, r13, r14, r15; push %\\r; .endr\n"
	"mov %rsp, (%rdi)\n"
	"mov %rsi, %rsp\n"
	".irp r, r15, r14, r13, r12, rbp, rbx; pop %\\r; .endr\n"
	"ret\n");

static void prepare(struct fiber *fiber)
{
	fiber->top = (void **)(fiber->stack + fiber->size) - 8;
	memset(fiber->top, 0, 8 * sizeof(void *));
	fiber->top[6] = begin;
}

static void swap(struct fiber *from, struct fiber *to)
{
	swap_stacks(&from->top, to->top);
}

#else

static void prepare(struct fiber *fiber)
{
	getcontext(&fiber->context);
	fiber->context.uc_stack.ss_sp = (void *)fiber->stack;
	fiber->context.uc_stack.ss_size = fiber->size;
	makecontext(&fiber->context, begin, 0);
}

static void swap(struct fiber *from, struct fiber *to)
{
	swapcontext(&from->context, &to->context);
}

#endif

struct fiber *fiber_create(void (*entry)(void))
{
	struct fiber *fiber = unused;

	if (fiber) {
		unused = fiber->next;
	} else {
		fiber = calloc(1, sizeof(*fiber));
		expect(fiber, "out of memory");
		fiber->memory = mmap(NULL, GUARD_BYTES + STACK_BYTES, PROT_READ | PROT_WRITE,
				     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
		expect(fiber->memory != MAP_FAILED &&
		       !mprotect(fiber->memory, GUARD_BYTES, PROT_NONE), "out of memory");
	}

	fiber->entry = entry;
	fiber->stack = fiber->memory + GUARD_BYTES;
	fiber->size = STACK_BYTES;
#ifdef SIM_ASAN
	ASAN_UNPOISON_MEMORY_REGION(fiber->stack, fiber->size);
#endif
	prepare(fiber);
	return fiber;
}

void fiber_destroy(struct fiber *fiber)
{
	fiber->next = unused;
	unused = fiber;
}

void fiber_switch(struct fiber *from, struct fiber *to)
{
	leaving = from;
	arriving = to;
#ifdef SIM_ASAN
	__sanitizer_start_switch_fiber(NULL, to->stack, to->size);
#endif
	swap(from, to);
	arrive();
}
