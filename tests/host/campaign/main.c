// SPDX-License-Identifier: GPL-2.0
/* The crash campaign's driver. */

#include <getopt.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "world.h"

#define RUN_SECONDS	1800	/* of CPU time, for one scenario */

static const char usage[] =
	"usage: crash [OPTION...] [SCENARIO[:SEED[:CUT]]...]\n"
	"\n"
	"Runs those scenarios, or all, and prints TAP.  A name may be a prefix.  With a\n"
	"seed it repeats one run, and with a cut one case; 0 is the run without cuts.\n"
	"\n"
	"  -s SEED    the first seed\n"
	"  -r ROUNDS  how often to go through every layout, scheme and mode\n"
	"  -t N       use one in N of the usual cut points\n"
	"  -k N       use one in N of the runs, and at least one of each scenario\n"
	"  -n CASES   fail if there are fewer cases than this\n"
	"  -l TEXT    put this before the name of each test\n"
	"  -x         stop at the first failure\n"
	"  -v         print the log as it grows\n";

static const struct scenario *const tables[] = {
	ordering_scenarios, io_scenarios, member_scenarios, damage_scenarios, assembly_scenarios,
	error_scenarios, loss_scenarios, map_scenarios, force_scenarios, health_scenarios,
	label_scenarios, work_scenarios, mixed_scenarios,
};

static struct {
	u64 seed;
	u32 rounds;
	u32 thinning;
	u32 skip;
	u64 least_cases;
	const char *label;
	bool stop_early;
} options = { 1, 1, 1, 1, 0, "" };

/* Outlives the processes that do the runs. */
static struct shared {
	struct tally tally;
	u64 seed;
	u32 turn;	/* goes on across scenarios, so that skipping misses no kind */
} *shared;

/* Where a scenario has too few runs for its turn to come, this brings the turn forward. */
static void ensure_turn(const struct scenario *scenario, u64 seed, u64 nr)
{
	u32 wait = (options.skip - shared->turn % options.skip) % options.skip;
	u64 runs = 0;

	while (nr--)
		runs += scenario_applies(scenario, seed + nr);
	if (runs && wait >= runs)
		shared->turn += wait - wait % runs;
}

static void run_seeds(const struct scenario *scenario, u64 end, struct selection selection)
{
	setrlimit(RLIMIT_CORE, &(struct rlimit){});
	setrlimit(RLIMIT_CPU, &(struct rlimit){ RUN_SECONDS, RUN_SECONDS });
	for (; shared->seed < end; shared->seed++)
		if (scenario_applies(scenario, shared->seed) && !(shared->turn++ % options.skip))
			scenario_run(scenario, shared->seed, selection);
	fflush(stdout);
	_exit(0);
}

/* A failure ends its process, and a new one goes on with the next seed. */
static bool run_apart(const struct scenario *scenario, u64 seed, u64 nr, struct selection selection)
{
	bool good = true;
	int status;

	ensure_turn(scenario, seed, nr);
	for (shared->seed = seed; shared->seed < seed + nr; shared->seed++) {
		fflush(stdout);
		if (!fork())
			run_seeds(scenario, seed + nr, selection);
		expect(wait(&status) > 0, "cannot start a process");
		if (status && !(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT))
			printf("# FAILED %s:%llu: wait status %#x\n", scenario->name, shared->seed,
			       status);
		good &= !status;
		if (options.stop_early)
			break;
	}
	return good;
}

static bool run_test(const struct scenario *scenario, const char *which)
{
	struct selection selection = { options.thinning };
	struct tally before = *tally;
	u64 seed = options.seed;
	int given = sscanf(which, ":%llu:%llu", &seed, &selection.only);
	bool good;

	if (given == 2)
		selection.thinning = 0;
	if (given > 0 && !scenario_applies(scenario, seed)) {
		fprintf(stderr, "crash: %s does not take the array of that seed\n", scenario->name);
		exit(2);
	}
	good = run_apart(scenario, seed, given > 0 ? 1 : options.rounds * nr_kinds(), selection);
	if (good && tally->runs == before.runs) {
		printf("# FAILED %s: it has no run\n", scenario->name);
		good = false;
	}
	printf("%s - %s%s%s # %llu runs, %llu cases\n", good ? "ok" : "not ok", options.label,
	       scenario->name, which, tally->runs - before.runs, tally->cases - before.cases);
	return good;
}

static bool run_matching(const char *word)
{
	size_t i, len = strcspn(word, ":");
	const struct scenario *scenario;
	bool good = true, found = false;

	for (i = 0; i < ARRAY_SIZE(tables); i++) {
		for (scenario = tables[i]; scenario->name; scenario++) {
			if (strncmp(scenario->name, word, len) ||
			    (word[len] && scenario->name[len]))
				continue;
			found = true;
			if (good || !options.stop_early)
				good &= run_test(scenario, word + len);
		}
	}
	if (!found) {
		fprintf(stderr, "crash: there is no scenario %s\n", word);
		exit(2);
	}
	return good;
}

static u64 number(const char *text)
{
	char *end;
	u64 value = strtoull(text, &end, 10);

	if (*end || !value) {
		fprintf(stderr, "crash: %s is not a number above zero\n", text);
		exit(2);
	}
	return value;
}

static void parse_options(int argc, char **argv)
{
	for (;;) {
		switch (getopt(argc, argv, "s:r:t:k:n:l:xv")) {
		case 's':
			options.seed = number(optarg);
			break;
		case 'r':
			options.rounds = number(optarg);
			break;
		case 't':
			options.thinning = number(optarg);
			break;
		case 'k':
			options.skip = number(optarg);
			break;
		case 'n':
			options.least_cases = number(optarg);
			break;
		case 'l':
			options.label = optarg;
			break;
		case 'x':
			options.stop_early = true;
			break;
		case 'v':
			verbose = true;
			break;
		case -1:
			return;
		default:
			fputs(usage, stderr);
			exit(2);
		}
	}
}

int main(int argc, char **argv)
{
	bool good = true;

	parse_options(argc, argv);
	sim_init();
	shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANON, -1, 0);
	expect(shared != MAP_FAILED, "out of memory");
	tally = &shared->tally;
	/* Page faults would take more time than the engine. */
	mallopt(M_TRIM_THRESHOLD, SZ_1G);

	if (optind == argc)
		good = run_matching("");
	while (optind < argc && (good || !options.stop_early))
		good &= run_matching(argv[optind++]);

	printf("# %llu runs, %llu cut points, %llu cases, %llu power cuts\n", tally->runs,
	       tally->points, tally->cases, tally->cuts);
	printf("# %llu sectors checked, %llu dirty and degraded arrays refused\n", tally->sectors,
	       tally->refusals);
	if (tally->cases < options.least_cases) {
		printf("not ok - there are fewer than %llu cases\n", options.least_cases);
		good = false;
	}
	return !good;
}
