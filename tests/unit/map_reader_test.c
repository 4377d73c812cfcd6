// SPDX-License-Identifier: GPL-2.0
/* Both ways of looking up a mapping, on mappings that the test makes in its own process. */
#include <sys/auxv.h>
#include <sys/mman.h>

#include "tests/support/harness.h"
#include "user/exact/map_reader.h"

#define PAGE 4096UL

FIXTURE(reader)
{
	struct map_reader maps;
	char *pages; /* four, without rights but for the second, which is executable */
};

FIXTURE_VARIANT(reader)
{
	bool uses_copy;
};

FIXTURE_VARIANT_ADD(reader, as_this_kernel_allows){ false };
FIXTURE_VARIANT_ADD(reader, from_a_copy){ true };

FIXTURE_SETUP(reader)
{
	self->maps = (struct map_reader){ .uses_copy = variant->uses_copy };
	self->pages = mmap(NULL, 4 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	ASSERT_EQ(0, mprotect(self->pages + PAGE, PAGE, PROT_READ | PROT_EXEC));
}

FIXTURE_TEARDOWN(reader)
{
	map_reader__fini(&self->maps);
}

TEST_F(reader, finds_a_mapping_or_the_next)
{
	uint64_t code = (uintptr_t)self->pages + PAGE;
	struct mapping found;
	struct range vdso;

	ASSERT_EQ(0, munmap(self->pages, PAGE));
	ASSERT_TRUE(map_reader__next(&self->maps, getpid(), code - 1, &found));
	EXPECT_EQ(code, found.range.start);
	EXPECT_EQ(code + PAGE, found.range.end);
	EXPECT_STREQ("r-xp", found.rights);
	EXPECT_TRUE(map_reader__find(&self->maps, getpid(), code + PAGE - 1, &found));
	EXPECT_FALSE(map_reader__find(&self->maps, getpid(), code - 1, &found));
	EXPECT_FALSE(map_reader__find_code(&self->maps, getpid(), code + PAGE, &found));
	ASSERT_TRUE(map_reader__find_vdso(&self->maps, getpid(), &vdso));
	EXPECT_EQ(getauxval(AT_SYSINFO_EHDR), vdso.start);
}

TEST_F(reader, finds_code_that_is_new)
{
	uint64_t addr = (uintptr_t)self->pages + 2 * PAGE;
	struct mapping found;

	map_reader__refresh(&self->maps, getpid());
	ASSERT_EQ(0, mprotect((void *)addr, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC));
	ASSERT_TRUE(map_reader__find_code(&self->maps, getpid(), addr, &found));
	EXPECT_STREQ("rwxp", found.rights);
}

TEST_F(reader, sees_a_change_that_it_was_told_of)
{
	uint64_t addr = (uintptr_t)self->pages + 2 * PAGE;
	struct mapping found;

	map_reader__refresh(&self->maps, getpid());
	ASSERT_EQ(0, mprotect((void *)addr, PAGE, PROT_READ | PROT_WRITE));
	map_reader__invalidate(&self->maps, (struct range){ addr, addr + PAGE });
	ASSERT_TRUE(map_reader__next(&self->maps, getpid(), addr, &found));
	EXPECT_STREQ("rw-p", found.rights);
}

TEST_HARNESS_MAIN
