/* SPDX-License-Identifier: GPL-2.0 */
/*
 * As much of KUnit as the suites use, so that they also run as a program.  That
 * reaches the vector routines, which User-mode Linux cannot, and the sanitizers.
 */
#ifndef XS_HOST_KUNIT_TEST_H
#define XS_HOST_KUNIT_TEST_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#define KUNIT_PARAM_DESC_SIZE	128

enum kunit_status {
	KUNIT_SUCCESS,
	KUNIT_FAILURE,
};

struct kunit {
	void *priv;
	const void *param_value;
	enum kunit_status status;
};

struct kunit_case {
	void (*run_case)(struct kunit *test);
	const char *name;
	const void *(*generate_params)(const void *prev, char *desc);
};

struct kunit_suite {
	const char *name;
	int (*init)(struct kunit *test);
	void (*exit)(struct kunit *test);
	struct kunit_case *test_cases;
};

void kunit_register(struct kunit_suite *suite);
_Noreturn void kunit_abort(struct kunit *test, const char *file, int line, const char *format, ...);
void *vzalloc(size_t size);

#define vfree		free
#define cond_resched()	((void)0)

#define KUNIT_CASE(function)			{ function, #function }
#define KUNIT_CASE_SLOW(function)		KUNIT_CASE(function)
#define KUNIT_CASE_PARAM(function, params)	{ function, #function, params }
#define kunit_info(test, ...)			((void)(test), printf("    # " __VA_ARGS__))

#define kunit_test_suite(suite)							\
	static void __attribute__((__constructor__)) register_##suite(void)	\
	{									\
		kunit_register(&(suite));					\
	}									\
	static void register_##suite(void)

#define KUNIT_ASSERT_TRUE_MSG(test, condition, ...) \
	((condition) ? (void)0 : kunit_abort(test, __FILE__, __LINE__, __VA_ARGS__))
#define KUNIT_ASSERT_TRUE(test, condition) \
	KUNIT_ASSERT_TRUE_MSG(test, condition, "%s is false", #condition)
#define KUNIT_ASSERT_FALSE(test, condition) \
	KUNIT_ASSERT_TRUE_MSG(test, !(condition), "%s is true", #condition)

#define KUNIT_COMPARE(test, left, op, right)					\
	do {									\
		__typeof__(left) _left = (left);				\
		__typeof__(right) _right = (right);				\
										\
		KUNIT_ASSERT_TRUE_MSG(test, _left op _right, "%s: %lld, %lld",	\
				      #left " " #op " " #right,			\
				      (long long)_left, (long long)_right);	\
	} while (0)

#define KUNIT_ASSERT_EQ(test, left, right)	KUNIT_COMPARE(test, left, ==, right)
#define KUNIT_ASSERT_LT(test, left, right)	KUNIT_COMPARE(test, left, <, right)
#define KUNIT_ASSERT_LE(test, left, right)	KUNIT_COMPARE(test, left, <=, right)
#define KUNIT_ASSERT_GT(test, left, right)	KUNIT_COMPARE(test, left, >, right)
#define KUNIT_ASSERT_GE(test, left, right)	KUNIT_COMPARE(test, left, >=, right)

#endif
