/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kernel names that the engine uses, on top of the simulator's tasks.  Every
 * lock, atomic operation and marked access is a place where a task may be held up.
 */
#ifndef SIM_KERNEL_SHIM_H
#define SIM_KERNEL_SHIM_H

#include "../../../codes/port-user.h"
#include "list.h"
#include "tasks.h"

#define max3(a, b, c)			max_t(size_t, max(a, b), c)
#define swap(a, b)			({ __auto_type _s = (a); (a) = (b); (b) = _s; })
#define struct_size(p, field, n)	(sizeof(*(p)) + (n) * sizeof((p)->field[0]))
#define __ffs(x)			__ffs64(x)
#define ____cacheline_aligned_in_smp

#define READ_ONCE(x)			(task_maybe_stall(), (x))
#define WRITE_ONCE(x, value)		(task_maybe_stall(), (void)((x) = (value)))

/* One task runs at a time, so there is nothing for a barrier to order. */
#define smp_mb()			task_maybe_stall()
#define smp_rmb()			task_maybe_stall() /* likewise */
#define smp_wmb()			task_maybe_stall() /* likewise */
#define smp_mb__before_atomic()		task_maybe_stall() /* likewise */
#define smp_mb__after_atomic()		task_maybe_stall() /* likewise */
#define smp_load_acquire(p)		READ_ONCE(*(p)) /* likewise */
#define smp_store_release(p, value)	WRITE_ONCE(*(p), value) /* likewise */
#define cond_resched()			task_may_sleep()

#define WARN_ON_ONCE(x)			({ expect(!(x), "the engine warns: %s", #x); false; })
#define DMERR(...)			note(__VA_ARGS__)
#define DMWARN(...)			note(__VA_ARGS__)
#define DMWARN_LIMIT(...)		note(__VA_ARGS__)
#define DMINFO(...)			note(__VA_ARGS__)

typedef struct { int value; } atomic_t;
typedef struct { s64 value; } atomic64_t;
typedef struct { long value; } atomic_long_t;

#define atomic_read(a)			READ_ONCE((a)->value)
#define atomic_read_acquire(a)		atomic_read(a)
#define atomic_set(a, n)		WRITE_ONCE((a)->value, n)
#define atomic64_read(a)		atomic_read(a)
#define atomic64_set(a, n)		atomic_set(a, n)
#define atomic64_read_acquire(a)	atomic_read(a)
#define atomic64_set_release(a, n)	atomic_set(a, n)
#define atomic64_inc_return(a)		atomic_inc_return(a)
#define atomic64_inc_return_release(a)	atomic_inc_return(a)
#define atomic64_try_cmpxchg		atomic_try_cmpxchg
#define atomic64_add(n, a)		atomic_add(n, a)
#define atomic64_sub(n, a)		atomic_add(-(s64)(n), a)
#define atomic64_inc(a)			atomic_inc(a)
#define atomic64_xchg(a, n)		({ s64 _was = atomic_read(a); (a)->value = (n); _was; })
#define atomic_dec(a)			atomic_add(-1, a)
#define atomic_long_read(a)		atomic_read(a)
#define atomic_long_try_cmpxchg		atomic_try_cmpxchg
#define atomic_add_return(n, a)		(task_maybe_stall(), (a)->value += (n))
#define atomic_add(n, a)		((void)atomic_add_return(n, a))
#define atomic_sub(n, a)		atomic_add(-(int)(n), a)
#define atomic_inc_return(a)		atomic_add_return(1, a)
#define atomic_inc(a)			((void)atomic_inc_return(a))
#define atomic_dec_and_test(a)		(task_maybe_stall(), !--(a)->value)
#define atomic_xor(n, a)		(task_maybe_stall(), (void)((a)->value ^= (n)))
#define atomic_long_fetch_or(n, a)	({ long _old = atomic_read(a); (a)->value |= (n); _old; })

#define atomic_try_cmpxchg(a, old, new) ({				\
	__auto_type _seen = atomic_read(a);				\
	bool _same = _seen == *(old);					\
									\
	if (_same)							\
		(a)->value = (new);					\
	*(old) = _seen;							\
	_same;								\
})

#define test_bit_acquire(n, map)	(task_maybe_stall(), test_bit(n, map))
#define set_bit(n, map)			(task_maybe_stall(), __set_bit(n, map))
#define clear_bit(n, map)		(task_maybe_stall(), __clear_bit(n, map))
#define assign_bit(n, map, on)		(task_maybe_stall(), __assign_bit(n, map, on))
#define __assign_bit(n, map, on)	((on) ? __set_bit(n, map) : __clear_bit(n, map))
#define change_bit(n, word)		(task_maybe_stall(), (void)(*(word) ^= BIT(n)))
#define clear_bit_unlock(n, map)	(task_maybe_stall(), __clear_bit(n, map))

bool test_and_set_bit_lock(unsigned long n, unsigned long *map);
unsigned long find_next_zero_bit(const unsigned long *map, unsigned long bits, unsigned long n);
unsigned int bitmap_weight(const unsigned long *map, unsigned int bits);
void bitmap_set(unsigned long *map, unsigned int start, unsigned int bits);
bool bitmap_and(unsigned long *to, const unsigned long *a, const unsigned long *b,
		unsigned int bits);
void bitmap_or(unsigned long *to, const unsigned long *a, const unsigned long *b,
	       unsigned int bits);
bool bitmap_subset(const unsigned long *part, const unsigned long *whole, unsigned int bits);
bool bitmap_equal(const unsigned long *a, const unsigned long *b, unsigned int bits);

typedef struct { bool held; } spinlock_t;

void spin_lock(spinlock_t *lock);
void spin_unlock(spinlock_t *lock);

#define spin_lock_init(lock)			((lock)->held = false)
#define spin_lock_irq(lock)			spin_lock(lock)
#define spin_unlock_irq(lock)			spin_unlock(lock)
#define spin_lock_irqsave(lock, flags)		((flags) = 0, spin_lock(lock))
#define spin_unlock_irqrestore(lock, flags)	((void)(flags), spin_unlock(lock))

typedef struct { spinlock_t writer; unsigned int count; } seqlock_t;

#define seqlock_init(lock)		(*(lock) = (seqlock_t){})
#define write_seqlock(lock)		(spin_lock(&(lock)->writer), (void)(lock)->count++)
#define write_sequnlock(lock)		spin_unlock(&(lock)->writer)
#define write_seqlock_irq(lock)		write_seqlock(lock)
#define write_sequnlock_irq(lock)	write_sequnlock(lock)
#define read_seqlock_excl(lock)		spin_lock(&(lock)->writer)
#define read_sequnlock_excl(lock)	spin_unlock(&(lock)->writer)
#define read_seqbegin(lock)		READ_ONCE((lock)->count)
#define read_seqretry(lock, begun)	(READ_ONCE((lock)->count) != (begun))

struct mutex {
	const struct task *owner;
};

void mutex_lock(struct mutex *lock);
bool mutex_trylock(struct mutex *lock);
void mutex_unlock(struct mutex *lock);

#define mutex_init(lock)		((lock)->owner = NULL)

/* A waiting writer holds off new readers. */
struct rw_semaphore {
	unsigned int readers;
	unsigned int writers;
	bool writing;
};

void down_read(struct rw_semaphore *lock);
bool down_read_trylock(struct rw_semaphore *lock);
void up_read(struct rw_semaphore *lock);
void down_write(struct rw_semaphore *lock);
void up_write(struct rw_semaphore *lock);
void downgrade_write(struct rw_semaphore *lock);

#define init_rwsem(lock)		(*(lock) = (struct rw_semaphore){})

/* Nothing else runs while a spinlock is held, and readers are not told apart. */
bool mutex_held(const struct mutex *lock);
bool spin_held(const spinlock_t *lock);
bool rwsem_held(const struct rw_semaphore *lock);

#define lock_held(lock) \
	_Generic(*(lock), struct mutex : mutex_held, spinlock_t : spin_held, \
		 struct rw_semaphore : rwsem_held)(lock)
#define lockdep_assert_held(lock)	expect(lock_held(lock), "%s is not held", #lock)
#define lockdep_assert_held_write(lock)	expect((lock)->writing, "%s is not held to write", #lock)

typedef struct { char address; } wait_queue_head_t;

#define init_waitqueue_head(queue)	((void)(queue))
#define wait_event(queue, condition)	task_await(&(queue), condition)
#define wq_has_sleeper(queue)		task_awaited(queue)
#define wake_up(queue)			task_wake(queue)
#define wake_up_all(queue)		task_wake(queue)

struct completion {
	bool done;
};

#define init_completion(c)		((c)->done = false)
#define complete(c)			((c)->done = true, task_wake(c))
#define wait_for_completion_io(c)	task_await(c, (c)->done)

void sort(void *base, size_t nr, size_t size, int (*compare)(const void *, const void *),
	  void *unused);
int kstrtouint(const char *text, unsigned int base, unsigned int *result);
int kstrtoull(const char *text, unsigned int base, unsigned long long *result);

#define UUID_STRING_LEN			36
#define get_random_u64()		random_u64()
#define export_uuid(to, uuid)		memcpy(to, uuid, sizeof(uuid_t))

typedef struct { u8 bytes[16]; } uuid_t;

void generate_random_uuid(u8 *uuid);
int uuid_parse(const char *text, uuid_t *uuid);

#endif
