// SPDX-License-Identifier: GPL-2.0
/* What the program makes of a host: its obstacles, its caches and its ELF files. */
#include <elf.h>

#include "tests/support/harness.h"
#include "tests/support/shell.h"
#include "user/base/units.h"
#include "user/live/cpu_list.h"
#include "user/live/host.h"
#include "user/live/process.h"
#include "user/live/machine.h"

static const struct host fit = { 6,
				 1,
				 .has_proc = true,
				 .has_btf = true,
				 .can_load_bpf = true,
				 .can_monitor = true,
				 .perf_paranoia = 2 };

TEST(obstacles_that_no_test_can_set_up)
{
	struct host old = fit, paranoid = fit;

	EXPECT_EQ(NULL, host__obstacle(&fit));
	old.kernel_major = 5;
	old.kernel_minor = 19;
	old.can_load_bpf = false;
	EXPECT_HAS(host__obstacle(&old), "Linux 6.1 or later");
	paranoid.perf_paranoia = 3;
	EXPECT_EQ(NULL, host__obstacle(&paranoid));
	paranoid.is_too_paranoid = true;
	EXPECT_HAS(host__obstacle(&paranoid), "perf_event_paranoid");
	paranoid.can_administer = true;
	EXPECT_EQ(NULL, host__obstacle(&paranoid));
}

TEST(lists_of_cpus)
{
	struct cpu_list list = { 0 };

	cpu_list__add(&list, "(null)\n");
	EXPECT_EQ(0, cpu_list__cnt(&list));
	cpu_list__add(&list, "0-2,7,8190-99999\n9");
	EXPECT_EQ(6, cpu_list__cnt(&list));
	EXPECT_TRUE(list.has[2] && !list.has[3] && list.has[7] && list.has[CPU_LIST_MAX - 1]);
}

TEST(the_machines_caches_come_from_sysfs)
{
	const char *dir = scratch_dir();
	const struct cache l1 = { 48 * KIB, 12, 64 }, l3 = { 36608 * KIB, 0, 64 };
	struct machine machine;

	run("cache() { mkdir $T/index$1; cd $T/index$1; echo $2 >level; echo $3 >type;"
	    " echo $4 >size; echo $5 >ways_of_associativity; echo 64 >coherency_line_size; }\n"
	    "cache 0 1 Data 48K 12; cache 1 1 Instruction 32K 8; cache 2 2 Unified junk 8;"
	    " cache 3 3 Unified 36608K 15");
	machine = machine__examine(dir);
	EXPECT_EQ(2UL, machine.cnt);
	EXPECT_EQ(1, machine__level_of(&machine, &l1));
	EXPECT_EQ(3, machine__level_of(&machine, &l3));
}

TEST(a_broken_elf_file_does_no_harm)
{
	const struct label path = label("%s/elf", scratch_dir());
	uint64_t seed = 1, words[32];
	int found_cnt = 0;

	for (int i = 0; i < 2000; i++) {
		FILE *file = fopen(path.text, "w");
		unsigned char *ident = (unsigned char *)words;
		bool is_32_bit;

		for (size_t at = 0; at < ARRAY_SIZE(words); at++)
			words[at] = next_random(&seed) >> random_below(&seed, 64);
		memcpy(ident,
		       (unsigned char[]){ ELFMAG0, 'E', 'L', 'F', i % 4, ELFDATA2LSB, EV_CURRENT },
		       EI_OSABI);
		fwrite(words, 1, random_below(&seed, sizeof(words)), file);
		fclose(file);

		is_32_bit = is_32_bit_elf(path.text);
		EXPECT_TRUE(!is_32_bit || ident[EI_CLASS] == ELFCLASS32);
		found_cnt += is_32_bit;
	}
	EXPECT_GT(found_cnt, 0);
	EXPECT_NO_LEAKS();
}

TEST_HARNESS_MAIN
