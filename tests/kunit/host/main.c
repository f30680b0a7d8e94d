// SPDX-License-Identifier: GPL-2.0
/*
 * Runs the suites as a program and prints KTAP:
 *
 *	kunit-host [long=0|1] [seed=N] [suite=NAME]
 */
#include <setjmp.h>
#include <stdarg.h>

#include "../fixture.h"

static struct kunit_suite *suites[16];
static unsigned int nr_suites;
static jmp_buf aborted;

void kunit_register(struct kunit_suite *suite)
{
	if (nr_suites == ARRAY_SIZE(suites))
		abort();
	suites[nr_suites++] = suite;
}

void kunit_abort(struct kunit *test, const char *file, int line, const char *format, ...)
{
	va_list args;

	printf("    # %s:%d: ", file, line);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
	test->status = KUNIT_FAILURE;
	longjmp(aborted, 1);
}

void *vzalloc(size_t size)
{
	void *area;

	return posix_memalign(&area, XS_BLOCK, size) ? NULL : memset(area, 0, size);
}

static bool run_once(const struct kunit_suite *suite, const struct kunit_case *c, const void *param)
{
	static struct kunit test;

	test = (struct kunit){ .param_value = param };
	if (!setjmp(aborted)) {
		KUNIT_ASSERT_EQ(&test, suite->init(&test), 0);
		c->run_case(&test);
	}
	suite->exit(&test);
	return test.status == KUNIT_SUCCESS;
}

static bool report(int depth, bool ok, unsigned int number, const char *name)
{
	printf("%*s%s %u %s\n", 4 * depth, "", ok ? "ok" : "not ok", number, name);
	return ok;
}

static bool run_case(const struct kunit_suite *suite, const struct kunit_case *c)
{
	char desc[KUNIT_PARAM_DESC_SIZE];
	const void *param = NULL;
	unsigned int number = 0;
	bool ok = true;

	if (!c->generate_params)
		return run_once(suite, c, NULL);
	printf("        KTAP version 1\n        # Subtest: %s\n", c->name);
	while ((param = c->generate_params(param, desc)))
		ok &= report(2, run_once(suite, c, param), ++number, desc);
	return ok;
}

static bool run_suite(const struct kunit_suite *suite)
{
	const struct kunit_case *cases = suite->test_cases;
	unsigned int count = 0, i;
	bool ok = true;

	while (cases[count].run_case)
		count++;
	printf("    KTAP version 1\n    # Subtest: %s\n    1..%u\n", suite->name, count);
	for (i = 0; i < count; i++)
		ok &= report(1, run_case(suite, &cases[i]), i + 1, cases[i].name);
	return ok;
}

int main(int argc, char **argv)
{
	unsigned int count = 0, exhaustive = 0, i;
	char only[64] = "";
	bool ok = true;

	while (*++argv) {
		if (sscanf(*argv, "long=%u", &exhaustive) != 1 &&
		    sscanf(*argv, "seed=%u", &xs_test_seed) != 1 &&
		    sscanf(*argv, "suite=%63s", only) != 1) {
			fputs("usage: kunit-host [long=0|1] [seed=N] [suite=NAME]\n", stderr);
			return 2;
		}
	}
	xs_test_long = exhaustive;
	for (i = 0; i < nr_suites; i++)
		if (!*only || !strcmp(only, suites[i]->name))
			suites[count++] = suites[i];
	if (!count) {
		fprintf(stderr, "kunit-host: there is no suite %s\n", only);
		return 2;
	}

	setvbuf(stdout, NULL, _IOLBF, 0);
	printf("KTAP version 1\n1..%u\n# on the host, up to %s\n", count, xs_codes_init());
	for (i = 0; i < count; i++)
		ok &= report(0, run_suite(suites[i]), i + 1, suites[i]->name);
	return !ok;
}
