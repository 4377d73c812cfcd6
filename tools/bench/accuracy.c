// SPDX-License-Identifier: GPL-2.0
/*
 * Measures how close sampled mode comes to the truth on real programs. Each steady program is
 * sampled with the default options, and then traced in exact mode, whose miss ratios for fully
 * associative LRU caches are the truth. The two halves of the programs are summed up apart, and
 * the exit status says whether both met the goals below. See --help for the options.
 */
#include <argp.h>
#include <err.h>
#include <math.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>

#include "bench_quartiles.h"
#include "steady.h"
#include "user/base/base.h"
#include "user/base/units.h"

#define SAMPLED "misscurve attach %d --json --duration %lds --interval 1h"
/* A cache that is named is simulated exactly. The others would go through the filter. */
#define EXACT                                                                 \
	"misscurve attach %d --exact --json --duration %lds --interval 500ms" \
	" --cache 32K --cache 256K --cache 1M --cache 4M --cache 16M"
#define DEFAULT_SECONDS 30
#define MAX_SECONDS 3600
/* This share of the traced references only fills the caches. */
#define WARM_UP_SHARE 0.3

/* The goals. A miss ratio within NEGLIGIBLE_RATIO of the truth is close, whatever the factor. */
static const struct size {
	uint64_t bytes;
	double max_factor;
	double max_median_error;
} sizes[] = {
	{ 32 * KIB, 1.5, 0.15 },  { 256 * KIB, 1.5, 0.15 },  { MIB, 1.5, 0.15 },
	{ 4 * MIB, 2, INFINITY }, { 16 * MIB, 2, INFINITY },
};
#define NEGLIGIBLE_RATIO 0.0005
#define MIN_COVERAGE 0.85
#define MAX_COVERAGE 0.97
#define MAX_MEDIAN_WIDTH 0.7
#define KNEE_MIB 64
#define MAX_KNEE_ERROR 0.25

#define MAX_CASES 512

/* One program at one size. Errors and widths are shares of the truth. */
struct verdict {
	const struct size *size;
	double error;
	double width; /* of the likely range */
	bool is_negligible; /* the truth is */
	bool is_close;
	bool is_in_likely_range;
	bool is_in_bounds;
};

struct verdicts {
	struct verdict of[MAX_CASES];
	size_t cnt;
	size_t program_cnt;
	size_t close_program_cnt;
};

struct options {
	bool is_left_out[HALF_CNT];
	const char *folder; /* which the commands know as $KEPT */
	bool keeps;
	bool judges_kept;
	long seconds;
	char **names;
};

static const char *const half_names[HALF_CNT] = { "tuning", "held-out" };

/* Returns the JSON objects that a command has written. */
static json_t *results_of(struct job job)
{
	json_t *results = json_lines(succeed(job).out);

	if (!json_array_size(results))
		errx(EXIT_FAILURE, "a command gave no result: %s", job.err);
	return results;
}

static const json_t *final_of(const json_t *results)
{
	return json_array_get(results, json_array_size(results) - 1);
}

/* The miss ratio of the intervals that begin between two shares of the traced references. */
static double true_ratio(const json_t *exact, uint64_t size, double from, double to)
{
	double total = number_in(final_of(exact), "refs"), before = 0, misses = 0, refs = 0;

	for (size_t i = 0; i + 1 < json_array_size(exact); i++) {
		const json_t *interval = json_array_get(exact, i);
		const json_t *cache = find_cache(interval, "lru", (double)size, 0);

		if (!json_is_false(json_object_get(cache, "approximate"))) {
			fprintf(stderr, "The truth at %s is not exact.\n", size_label(size).text);
			exit(EXIT_FAILURE);
		}
		if (before >= from * total && before < to * total) {
			misses += number_in(cache, "misses");
			refs += number_in(cache, "refs");
		}
		before += number_in(interval, "refs");
	}
	return misses / refs;
}

/* A figure that is missing counts as the worst possible. */
static double share_of_truth(double difference, double truth)
{
	if (isnan(difference) || isnan(truth))
		return INFINITY;
	return difference == 0 ? 0 : fabs(difference) / truth;
}

static struct verdict judge_size(const struct size *size, const json_t *sampled,
				 const json_t *exact)
{
	const json_t *cache = find_cache(sampled, "lru", (double)size->bytes, 0);
	const double middle = (WARM_UP_SHARE + 1) / 2;
	double truth = true_ratio(exact, size->bytes, WARM_UP_SHARE, 1);
	double ratio = number_in(cache, "miss_ratio");
	double low = number_in(cache, "likely_low"), high = number_in(cache, "likely_high");
	const struct verdict verdict = {
		.size = size,
		.error = share_of_truth(ratio - truth, truth),
		.width = share_of_truth(high - low, truth),
		.is_negligible = truth < NEGLIGIBLE_RATIO,
		.is_close = fmax(ratio / truth, truth / ratio) <= size->max_factor ||
			    fabs(ratio - truth) <= NEGLIGIBLE_RATIO,
		.is_in_likely_range = low <= truth && truth <= high,
		.is_in_bounds =
			number_in(cache, "low") <= truth && truth <= number_in(cache, "high"),
	};

	/* The two parts of the trace differ by as much as the program is not steady. */
	printf("%5s %8.3f  (%8.3f %8.3f) %8.3f %7.2f  %8.3f %8.3f%s%s%s\n",
	       size_label(size->bytes).text, 1000 * truth,
	       1000 * true_ratio(exact, size->bytes, WARM_UP_SHARE, middle),
	       1000 * true_ratio(exact, size->bytes, middle, 1), 1000 * ratio, ratio / truth,
	       1000 * low, 1000 * high,
	       json_is_true(json_object_get(cache, "resolved")) ? "" : " ?",
	       verdict.is_close ? "" : " OFF", verdict.is_in_likely_range ? "" : " OUTSIDE");
	return verdict;
}

static void print_heading(const struct steady_program *program, const json_t *sampled,
			  const json_t *traced)
{
	double sample_cnt = number_in(sampled, "runs");
	const char *reason;
	json_t *cnt;

	printf("\n%s (%s): %.0f watches, %.0f samples of %.0f references, ended by", program->name,
	       half_names[program->half], number_in(sampled, "watches"), sample_cnt,
	       number_in(sampled, "refs") / sample_cnt);
	json_object_foreach(json_object_get(sampled, "run_ends"), reason, cnt) {
		double percent = 100 * json_number_value(cnt) / sample_cnt;

		if (percent >= 0.5)
			printf(" %s %.0f%%", reason, percent);
	}
	printf("\nThe truth is from %.0f million references, and %.1f%% ran natively.\n",
	       number_in(traced, "refs") / 1e6, 100 * number_in(traced, "native"));
	puts(" size    exact  (   early     late)  sampled  factor       likely range");
}

static void judge_program(const struct steady_program *program, const json_t *sampled,
			  const json_t *exact, struct verdicts *verdicts)
{
	bool is_close = true;

	print_heading(program, sampled, final_of(exact));
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		if (verdicts->cnt == MAX_CASES)
			abort();
		verdicts->of[verdicts->cnt] = judge_size(&sizes[i], sampled, exact);
		is_close &= verdicts->of[verdicts->cnt++].is_close;
	}
	verdicts->close_program_cnt += is_close;
	verdicts->program_cnt++;
	fflush(stdout);
}

static const json_t *sample(const struct options *options, const char *name, pid_t pid)
{
	if (options->judges_kept)
		return final_of(results_of(run("misscurve sim \"$KEPT\"/%s.mcr --json", name)));
	if (options->keeps)
		return final_of(results_of(
			run(SAMPLED " --record \"$KEPT\"/%s.mcr", pid, options->seconds, name)));
	return final_of(results_of(run(SAMPLED, pid, options->seconds)));
}

static const json_t *trace(const struct options *options, const char *name, pid_t pid)
{
	if (options->judges_kept)
		return results_of(run("cat \"$KEPT\"/%s.json", name));
	if (options->keeps)
		return results_of(run(EXACT " -o \"$KEPT\"/%s.json && cat \"$KEPT\"/%s.json", pid,
				      options->seconds, name, name));
	return results_of(run(EXACT, pid, options->seconds));
}

static void measure(const struct options *options, const struct steady_program *program,
		    struct verdicts *verdicts)
{
	struct steady_run running = { 0 };
	const json_t *sampled, *exact;

	if (!options->judges_kept)
		running = steady_program__start(program);
	sampled = sample(options, program->name, running.pid);
	exact = trace(options, program->name, running.pid);
	steady_run__check(&running);
	steady_run__stop(&running);
	judge_program(program, sampled, exact, verdicts);
}

static double median_of(double *values, size_t cnt)
{
	if (!cnt)
		return NAN;
	qsort(values, cnt, sizeof(*values), compare_doubles);
	return (values[(cnt - 1) / 2] + values[cnt / 2]) / 2;
}

struct summary {
	size_t cnt;
	double median_error, median_width, likely_coverage, bounds_coverage;
};

/* Of the cases at @size, or of all if that is NULL. */
static struct summary summarise(const struct verdicts *verdicts, const struct size *size,
				bool has_negligible)
{
	double errors[MAX_CASES], widths[MAX_CASES];
	size_t cnt = 0, likely_cnt = 0, bounded_cnt = 0;

	for (size_t i = 0; i < verdicts->cnt; i++) {
		const struct verdict *verdict = &verdicts->of[i];

		if ((size && verdict->size != size) || (verdict->is_negligible && !has_negligible))
			continue;
		errors[cnt] = verdict->error;
		widths[cnt++] = verdict->width;
		likely_cnt += verdict->is_in_likely_range;
		bounded_cnt += verdict->is_in_bounds;
	}
	return (struct summary){ cnt, median_of(errors, cnt), median_of(widths, cnt),
				 share(likely_cnt, cnt), share(bounded_cnt, cnt) };
}

static void print_table(const struct verdicts *verdicts, bool has_negligible)
{
	puts(" size  cases  median error  in likely range  its median width  in strict bounds");
	for (size_t i = 0; i <= ARRAY_SIZE(sizes); i++) {
		const struct size *size = i < ARRAY_SIZE(sizes) ? &sizes[i] : NULL;
		const struct summary row = summarise(verdicts, size, has_negligible);

		printf("%5s %6zu %12.1f%% %15.0f%% %16.0f%% %16.0f%%\n",
		       size ? size_label(size->bytes).text : "all", row.cnt, 100 * row.median_error,
		       100 * row.likely_coverage, 100 * row.median_width,
		       100 * row.bounds_coverage);
	}
}

static bool report_goal(const char *goal, bool is_met)
{
	printf("%s: %s\n", goal, is_met ? "yes" : "NO");
	return is_met;
}

/* The goals count every case. The range is judged on the held-out half alone. */
static bool report_half(enum steady_half half, const struct verdicts *verdicts)
{
	const struct summary all = summarise(verdicts, NULL, true);
	bool holds = true;

	printf("\nThe %s half: %zu of %zu programs are close at every size.\n", half_names[half],
	       verdicts->close_program_cnt, verdicts->program_cnt);
	print_table(verdicts, true);
	printf("Without the cases whose truth is under %g in 1,000:\n", 1000 * NEGLIGIBLE_RATIO);
	print_table(verdicts, false);

	for (const struct size *size = sizes; size < sizes + ARRAY_SIZE(sizes); size++)
		holds &= summarise(verdicts, size, true).median_error <= size->max_median_error;
	report_goal("The median errors are small enough", holds);
	holds &= report_goal("Every program is close",
			     verdicts->close_program_cnt == verdicts->program_cnt);
	if (half != HELD_OUT)
		return holds;
	holds &= report_goal("The likely range holds the truth about nine times in ten",
			     all.likely_coverage >= MIN_COVERAGE &&
				     all.likely_coverage <= MAX_COVERAGE);
	holds &= report_goal("It is narrow enough", all.median_width <= MAX_MEDIAN_WIDTH);
	return holds;
}

/* Uniform reads of a large array must show a knee at the array's size. */
static bool finds_the_knee(const struct options *options)
{
	const json_t *knees;
	pid_t pid = 0;
	double knee;

	if (!options->judges_kept)
		pid = start_workload(label("uniform %d", KNEE_MIB * 1024).text);
	knees = json_object_get(sample(options, "knee", pid), "knees");
	if (pid)
		kill(pid, SIGKILL);
	knee = json_number_value(json_array_get(knees, 0));
	printf("\nUniform reads of %d MiB have their first knee at %s.\n", KNEE_MIB,
	       size_label((uint64_t)knee).text);
	return report_goal("That is close", fabs(knee / (KNEE_MIB * MIB) - 1) <= MAX_KNEE_ERROR);
}

/* Without names, a folder is judged on what it has. */
static bool is_wanted(const struct options *options, const char *name, enum steady_half half)
{
	if (options->is_left_out[half])
		return false;
	if (!*options->names)
		return !options->judges_kept || !run("test -e \"$KEPT\"/%s.mcr", name).status;
	for (char **wanted = options->names; *wanted; wanted++) {
		if (strcmp(*wanted, name) == 0)
			return true;
	}
	return false;
}

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct options *options = state->input;
	char *end;

	switch (key) {
	case 'h':
		for (int half = 0; half < HALF_CNT; half++)
			options->is_left_out[half] = strcmp(arg, half_names[half]) != 0;
		if (options->is_left_out[TUNING] && options->is_left_out[HELD_OUT])
			argp_error(state, "the halves are tuning and held-out");
		return 0;
	case 'j':
	case 'k':
		if (options->folder)
			argp_error(state, "give one folder, to keep in or to judge");
		options->keeps = key == 'k';
		options->judges_kept = key == 'j';
		options->folder = arg;
		setenv("KEPT", arg, 1);
		return 0;
	case 's':
		options->seconds = strtol(arg, &end, 10);
		if (*end || options->seconds < 1 || options->seconds > MAX_SECONDS)
			argp_error(state, "the seconds must be from 1 to %d", MAX_SECONDS);
		return 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

static struct options parse_options(int argc, char **argv)
{
	static const struct argp_option table[] = {
		{ "half", 'h', "HALF", 0, "Take only the half tuning or held-out", 0 },
		{ "keep", 'k', "DIR", 0,
		  "Keep each sampled recording as DIR/NAME.mcr, and the truth as DIR/NAME.json",
		  0 },
		{ "judge", 'j', "DIR", 0,
		  "Start nothing, but judge what misscurve sim makes of such a folder", 0 },
		{ "seconds", 's', "N", 0, "Sample for this long, and trace for as long (30)", 0 },
		{ 0 },
	};
	static const struct argp argp = {
		.options = table,
		.parser = parse_option,
		.args_doc = "[PROGRAM...]",
		.doc = "Compares sampled mode with exact mode. Run it from the top of the tree. "
		       "The programs are those of tools/bench/steady.c, and knee.",
	};
	struct options options = { .seconds = DEFAULT_SECONDS };
	int first_name;

	argp_err_exit_status = 2;
	argp_parse(&argp, argc, argv, 0, &first_name, &options);
	options.names = &argv[first_name];
	for (char **name = options.names; *name; name++) {
		if (strcmp(*name, "knee") != 0)
			steady_program__find(*name);
	}
	return options;
}

int main(int argc, char **argv)
{
	const struct options options = parse_options(argc, argv);
	static struct verdicts verdicts[HALF_CNT];
	bool holds = true, has_knee;

	scratch_dir();
	if (options.keeps && mkdir(options.folder, 0755) && errno != EEXIST)
		err(EXIT_FAILURE, "%s", options.folder);
	puts("Misses per 1,000 references, in fully associative LRU caches");
	for (const struct steady_program *program = steady_programs; program->name; program++) {
		if (is_wanted(&options, program->name, program->half))
			measure(&options, program, &verdicts[program->half]);
	}
	has_knee = is_wanted(&options, "knee", TUNING);
	if (has_knee)
		holds = finds_the_knee(&options);

	for (int half = 0; half < HALF_CNT; half++) {
		if (verdicts[half].cnt)
			holds &= report_half(half, &verdicts[half]);
	}
	if (!has_knee && !verdicts[TUNING].cnt && !verdicts[HELD_OUT].cnt) {
		fputs("That leaves no program to judge.\n", stderr);
		return 2;
	}
	return holds ? EXIT_SUCCESS : EXIT_FAILURE;
}
