// SPDX-License-Identifier: GPL-2.0
/*
 * Compares exact mode with cachegrind on real programs. The first table has their times, as medians
 * of rounds in which the tools take turns. The second has their counts, and the error of the
 * figures that the filter makes approximate.
 *
 *	bench_exact [SCALE [WORD...]]
 *
 * SCALE is the programs' work, in some 30 million references; cc1 and make always do the same. Each
 * WORD names a program, or one of the tables "times" and "errors". With none of a kind, all run.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench_quartiles.h"
#include "tests/support/programs.h"
#include "user/base/base.h"

#define DEFAULT_SCALE 8
#define ROUNDS 3
#define PROGRAM_CNT (REAL_PROGRAM_CNT + 2)
#define BY_LINE "--by line --cache " CACHEGRIND_CACHE

/* The goals. */
#define MAX_DEFAULT_RATIO 0.5
#define MAX_OTHER_RATIO 1.0
#define MAX_DIFFERENCE 0.03
#define MAX_ERROR 0.05
#define LEAST_JUDGED_RATIO 0.001

enum way {
	WAY_NATIVE,
	WAY_CACHEGRIND,
	WAY_DEFAULT,
	WAY_BY_LINE,
	WAY_CNT,
};

struct words {
	char **all;
	int cnt;
};

static const char *const tables[] = { "times", "errors" };
static const char *const programs[PROGRAM_CNT] = {
	"gzip", "xz", "python3", "sqlite3", "cc1", "make",
};

static bool has_word(struct words words, const char *word)
{
	for (int i = 0; i < words.cnt; i++) {
		if (strcmp(words.all[i], word) == 0)
			return true;
	}
	return false;
}

static int count_given(struct words words, const char *const *kind, size_t cnt)
{
	int given_cnt = 0;

	for (size_t i = 0; i < cnt; i++)
		given_cnt += has_word(words, kind[i]);
	return given_cnt;
}

static bool is_chosen(struct words words, const char *const *kind, size_t cnt, size_t index)
{
	return !count_given(words, kind, cnt) || has_word(words, kind[index]);
}

static bool is_build(const struct real_program *program)
{
	return strcmp(program->name, "make") == 0;
}

/* cc1 compiles a file of this tree, and make builds a program of three files of a line or two. */
static struct real_program program_at(size_t index, int scale)
{
	if (index < REAL_PROGRAM_CNT)
		return real_program(index, scale);
	if (index == REAL_PROGRAM_CNT) {
		succeed(run(
			"gcc -E -iquote . -iquote sim/include sim/core/study.c -o $T/source.i"));
		return (struct real_program){
			"cc1", "$(gcc -print-prog-name=cc1) -quiet -O2 $T/source.i -o /dev/null"
		};
	}
	succeed(run(
		"cd $T && for name in main f g; do"
		" printf '#include <stdio.h>\\nint %%s(void) { return puts(\"\"); }\\n' $name >$name.c;"
		" done && printf 'CC = gcc\\nCFLAGS = -O2\\nmain: main.o f.o g.o\\n' >Makefile"));
	return (struct real_program){ "make", "make -sBC $T" };
}

static void run_by(const struct real_program *program, enum way way)
{
	static const char *const prefixes[WAY_CNT] = {
		"",
		CACHEGRIND " --trace-children=yes --cachegrind-out-file=$T/counts.%p",
		"misscurve run -o $T/result --",
		"misscurve run -o $T/result " BY_LINE " --",
	};

	/* Under make itself, the inner one would inherit its options. */
	succeed(run("MAKEFLAGS= " SAME_TERMS " %s %s >/dev/null", prefixes[way], program->command));
}

static bool compare_times(const struct real_program *program)
{
	const enum way way_cnt = is_build(program) ? WAY_BY_LINE : WAY_CNT;
	double seconds[WAY_CNT][ROUNDS], medians[WAY_CNT];
	bool holds = true;

	for (int round = 0; round < ROUNDS; round++) {
		for (enum way way = 0; way < way_cnt; way++) {
			uint64_t start_ns = now_ns();

			run_by(program, way);
			seconds[way][round] = to_seconds(now_ns() - start_ns);
		}
	}
	printf("%-8s", program->name);
	for (enum way way = 0; way < way_cnt; way++) {
		double goal = way == WAY_DEFAULT && !is_build(program) ? MAX_DEFAULT_RATIO
								       : MAX_OTHER_RATIO;

		medians[way] = quartiles_of(seconds[way], ROUNDS).median;
		printf(" %10.2f", medians[way]);
		if (way <= WAY_CACHEGRIND)
			continue;
		printf(" %5.2f", medians[way] / medians[WAY_CACHEGRIND]);
		holds &= medians[way] <= goal * medians[WAY_CACHEGRIND];
	}
	putchar('\n');
	return holds;
}

/* Returns whether each figure that is judged is close to the truth, and has that in its range. */
static bool print_errors(const json_t *result, const json_t *exact)
{
	size_t cnt = 0, outside_cnt = 0;
	double worst = 0, sum = 0;
	const json_t *cache;

	for (size_t i = 0; (cache = cache_in(result, i)); i++) {
		double truth = number_in(cache_in(exact, i), "miss_ratio");
		double ratio = number_in(cache, "miss_ratio"), error = fabs(ratio / truth - 1);

		if (!json_is_true(json_object_get(cache, "approximate")) ||
		    fmax(truth, ratio) <= LEAST_JUDGED_RATIO)
			continue;
		cnt++;
		sum += error;
		worst = fmax(worst, error);
		outside_cnt +=
			!(number_in(cache, "low") <= truth && truth <= number_in(cache, "high"));
	}
	printf(" %7zu %5.1f%% %5.1f%% %7zu\n", cnt, 100 * sum / (double)cnt, 100 * worst,
	       outside_cnt);
	return cnt && worst <= MAX_ERROR && !outside_cnt;
}

/* Two runs differ by where their stacks lie, so the truth is from a recording of the same one. */
static bool compare_counts(const struct real_program *program, bool *agrees)
{
	const struct data_counts peer = count_with_cachegrind(program);
	const json_t *result = trace_exactly(program, "--record $T/all.mcr");
	const json_t *exact = last_json(run("misscurve sim --json $T/all.mcr; rm $T/all.mcr").out);
	const json_t *cache = find_cache(result, "lru", 32 * KIB, 8);
	double refs = number_in(cache, "refs") / peer.refs - 1;
	double misses = number_in(cache, "misses") / peer.misses - 1;

	printf("%-8s %6s %+6.2f%% %+6.2f%%", program->name, count_label((uint64_t)peer.refs).text,
	       100 * refs, 100 * misses);
	*agrees &= fabs(refs) <= MAX_DIFFERENCE && fabs(misses) <= MAX_DIFFERENCE;
	return print_errors(result, exact);
}

static bool print_table(struct words words, int scale, bool is_of_times)
{
	bool holds = true, agrees = true;

	puts(is_of_times ? "program      native cachegrind    default ratio    by line ratio"
			 : "                over cachegrind   of ~ figures above 0.1%\n"
			   "program    refs    refs  misses   count   mean  worst outside");
	for (size_t i = 0; i < PROGRAM_CNT; i++) {
		struct real_program program;

		if (!is_chosen(words, programs, PROGRAM_CNT, i))
			continue;
		program = program_at(i, scale);
		if (is_of_times)
			holds &= compare_times(&program);
		else if (!is_build(&program))
			holds &= compare_counts(&program, &agrees);
		fflush(stdout);
	}
	printf("%s: %s\n",
	       is_of_times ? "By default in half of cachegrind's time, and otherwise in no more"
			   : "Each ~ within 5%, and inside its range",
	       holds ? "yes" : "NO");
	if (!is_of_times)
		printf("Counts within 3%% of cachegrind's: %s\n", agrees ? "yes" : "NO");
	return holds && agrees;
}

int main(int argc, char **argv)
{
	int scale = argc > 1 ? (int)strtol(argv[1], NULL, 10) : DEFAULT_SCALE;
	const struct words words = { argv + 2, argc > 2 ? argc - 2 : 0 };
	bool holds = true;

	if (scale < 1 || count_given(words, tables, ARRAY_SIZE(tables)) +
					 count_given(words, programs, PROGRAM_CNT) !=
				 words.cnt) {
		fputs("usage: bench_exact [SCALE [times] [errors] [PROGRAM...]]\n", stderr);
		return EXIT_FAILURE;
	}
	scratch_dir();
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		if (is_chosen(words, tables, ARRAY_SIZE(tables), i))
			holds &= print_table(words, scale, !i);
	}
	return holds ? EXIT_SUCCESS : EXIT_FAILURE;
}
