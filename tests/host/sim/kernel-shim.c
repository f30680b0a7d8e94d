// SPDX-License-Identifier: GPL-2.0

#include <ctype.h>
#include <stdlib.h>

#include "kernel-shim.h"

bool test_and_set_bit_lock(unsigned long n, unsigned long *map)
{
	bool was_set = test_bit_acquire(n, map);

	__set_bit(n, map);
	return was_set;
}

unsigned long find_next_zero_bit(const unsigned long *map, unsigned long bits, unsigned long n)
{
	while (n < bits && test_bit(n, map))
		n++;
	return min(n, bits);
}

/* The bits of word @i that lie below @bits. */
static unsigned long counted(unsigned int i, unsigned int bits)
{
	return i < bits / BITS_PER_LONG ? ~0UL : BIT(bits % BITS_PER_LONG) - 1;
}

unsigned int bitmap_weight(const unsigned long *map, unsigned int bits)
{
	unsigned int i, weight = 0;

	for (i = 0; i < BITS_TO_LONGS(bits); i++)
		weight += hweight64(map[i] & counted(i, bits));
	return weight;
}

void bitmap_set(unsigned long *map, unsigned int start, unsigned int bits)
{
	while (bits--)
		__set_bit(start++, map);
}

bool bitmap_and(unsigned long *to, const unsigned long *a, const unsigned long *b,
		unsigned int bits)
{
	unsigned long any = 0;
	unsigned int i;

	for (i = 0; i < BITS_TO_LONGS(bits); i++) {
		to[i] = a[i] & b[i] & counted(i, bits);
		any |= to[i];
	}
	return any;
}

void bitmap_or(unsigned long *to, const unsigned long *a, const unsigned long *b,
	       unsigned int bits)
{
	unsigned int i;

	for (i = 0; i < BITS_TO_LONGS(bits); i++)
		to[i] = a[i] | b[i];
}

bool bitmap_subset(const unsigned long *part, const unsigned long *whole, unsigned int bits)
{
	unsigned int i;

	for (i = 0; i < BITS_TO_LONGS(bits); i++)
		if (part[i] & ~whole[i] & counted(i, bits))
			return false;
	return true;
}

bool bitmap_equal(const unsigned long *a, const unsigned long *b, unsigned int bits)
{
	return bitmap_subset(a, b, bits) && bitmap_subset(b, a, bits);
}

void spin_lock(spinlock_t *lock)
{
	task_maybe_stall();
	expect(!lock->held, "a spinlock is taken twice");
	lock->held = true;
	task_pin(1);
}

void spin_unlock(spinlock_t *lock)
{
	expect(lock->held, "a spinlock is released twice");
	lock->held = false;
	task_pin(-1);
	task_maybe_stall();
}

bool mutex_trylock(struct mutex *lock)
{
	task_maybe_stall();
	if (lock->owner)
		return false;
	lock->owner = task_self();
	return true;
}

void mutex_lock(struct mutex *lock)
{
	expect(lock->owner != task_self(), "a mutex is taken twice");
	task_await(lock, mutex_trylock(lock));
}

void mutex_unlock(struct mutex *lock)
{
	lockdep_assert_held(lock);
	lock->owner = NULL;
	task_wake(lock);
	task_may_sleep();
}

bool down_read_trylock(struct rw_semaphore *lock)
{
	task_maybe_stall();
	if (lock->writers)
		return false;
	lock->readers++;
	return true;
}

void down_read(struct rw_semaphore *lock)
{
	task_await(lock, down_read_trylock(lock));
}

void up_read(struct rw_semaphore *lock)
{
	lock->readers--;
	task_wake(lock);
}

void down_write(struct rw_semaphore *lock)
{
	lock->writers++;
	task_await(lock, !lock->readers && !lock->writing);
	lock->writing = true;
}

void up_write(struct rw_semaphore *lock)
{
	lock->writing = false;
	lock->writers--;
	task_wake(lock);
}

void downgrade_write(struct rw_semaphore *lock)
{
	lock->readers++;
	up_write(lock);
}

bool mutex_held(const struct mutex *lock)
{
	return lock->owner == task_self();
}

bool spin_held(const spinlock_t *lock)
{
	return lock->held;
}

bool rwsem_held(const struct rw_semaphore *lock)
{
	return lock->readers || lock->writing;
}

void sort(void *base, size_t nr, size_t size, int (*compare)(const void *, const void *),
	  void *unused)
{
	qsort(base, nr, size, compare);
}

int kstrtoull(const char *text, unsigned int base, unsigned long long *result)
{
	char *end;

	text += *text == '+';
	if (!isxdigit((unsigned char)*text))
		return -EINVAL;
	errno = 0;
	*result = strtoull(text, &end, base);
	return end == text || end[*end == '\n'] ? -EINVAL : -errno;
}

int kstrtouint(const char *text, unsigned int base, unsigned int *result)
{
	unsigned long long value;
	int r = kstrtoull(text, base, &value);

	if (r || value > UINT_MAX)
		return r ?: -ERANGE;
	*result = value;
	return 0;
}

void generate_random_uuid(u8 *uuid)
{
	u64 halves[] = { random_u64(), random_u64() };

	memcpy(uuid, halves, sizeof(halves));
}

int uuid_parse(const char *text, uuid_t *uuid)
{
	const char *form = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
	unsigned int digits = 0;

	for (; *form; form++, text++) {
		int c = tolower((unsigned char)*text);
		u8 *byte = &uuid->bytes[digits / 2];

		if (*form == '-' ? c != '-' : !isxdigit(c))
			return -EINVAL;
		if (*form != '-')
			*byte = (digits++ % 2 ? *byte << 4 : 0) | (c - (c <= '9' ? '0' : 'a' - 10));
	}
	return 0;
}
