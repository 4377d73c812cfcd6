// SPDX-License-Identifier: GPL-2.0
/*
 * The bundle's bin/misscurve: a static program that starts the real one under the bundle's own
 * dynamic loader and libraries, so that the host needs none, not even a C library.
 *
 * An ELF file can name its loader only by an absolute path, and a bundle may be unpacked anywhere.
 * Executing the loader would make it /proc/self/exe, through which misscurve starts its helper
 * processes, and would drop the capabilities that setcap gave to this file. So this program does
 * what the kernel would: it maps the loader, lays out its stack, and jumps to it.
 */
#include <elf.h>
#include <err.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "bundle.h"

#define LOADER "lib/ld-linux-x86-64.so.2"
#define PROGRAM "libexec/misscurve"
#define PAGE_BYTES 4096UL
#define MAX_SEGMENTS 32
#define MAX_AUXILIARY_ENTRIES 64

struct loader {
	Elf64_Ehdr header;
	Elf64_Phdr segments[MAX_SEGMENTS];
	char *base;
};

static size_t page_start(size_t offset)
{
	return offset & ~(PAGE_BYTES - 1);
}

static size_t page_end(size_t offset)
{
	return page_start(offset + PAGE_BYTES - 1);
}

static bool read_headers(struct loader *loader, int fd)
{
	Elf64_Ehdr *header = &loader->header;
	ssize_t len;

	if (read(fd, header, sizeof(*header)) != sizeof(*header) ||
	    memcmp(header->e_ident, ELFMAG, SELFMAG) != 0 || header->e_phnum > MAX_SEGMENTS)
		return false;
	len = (ssize_t)(header->e_phnum * sizeof(Elf64_Phdr));
	return pread(fd, loader->segments, len, (off_t)header->e_phoff) == len;
}

/* Past the end of its bytes in the file, a segment holds zeros. */
static bool map_segment(char *base, const Elf64_Phdr *segment, int fd)
{
	size_t file_end = segment->p_vaddr + segment->p_filesz;
	size_t start = page_start(segment->p_vaddr);
	int protection = PROT_READ;

	if (segment->p_flags & PF_W)
		protection |= PROT_WRITE;
	if (segment->p_flags & PF_X)
		protection |= PROT_EXEC;
	if (mmap(base + start, file_end - start, protection, MAP_PRIVATE | MAP_FIXED, fd,
		 (off_t)page_start(segment->p_offset)) == MAP_FAILED)
		return false;
	if (segment->p_memsz > segment->p_filesz)
		memset(base + file_end, 0, page_end(file_end) - file_end);
	return true;
}

static void map_loader(struct loader *loader, const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	const Elf64_Phdr *segment, *end;
	size_t size = 0;

	if (fd < 0)
		err(EXIT_FAILURE, "the bundle is not whole: %s", path);
	if (!read_headers(loader, fd))
		errx(EXIT_FAILURE, "the bundle is damaged: %s is not a loader", path);
	end = loader->segments + loader->header.e_phnum;

	/* Segments to load are in the order of their addresses. */
	for (segment = loader->segments; segment < end; segment++) {
		if (segment->p_type == PT_LOAD)
			size = segment->p_vaddr + segment->p_memsz;
	}
	loader->base = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (loader->base == MAP_FAILED)
		err(EXIT_FAILURE, "cannot map %s", path);
	for (segment = loader->segments; segment < end; segment++) {
		if (segment->p_type == PT_LOAD && !map_segment(loader->base, segment, fd))
			err(EXIT_FAILURE, "cannot map %s", path);
	}
	close(fd);
}

/* Makes an entry of the auxiliary vector say that the kernel has executed the loader itself. */
static uint64_t loaders_value(const struct loader *loader, const Elf64_auxv_t *entry)
{
	switch (entry->a_type) {
	case AT_PHDR:
		return (uintptr_t)loader->base + loader->header.e_phoff;
	case AT_PHNUM:
		return loader->header.e_phnum;
	case AT_ENTRY:
		return (uintptr_t)loader->base + loader->header.e_entry;
	default:
		return entry->a_un.a_val;
	}
}

static size_t count_words(char *const *words)
{
	size_t cnt = 0;

	while (words[cnt])
		cnt++;
	return cnt;
}

static uintptr_t *push_words(uintptr_t *stack, char *const *words)
{
	while (*words)
		*stack++ = (uintptr_t)*words++;
	return stack;
}

/*
 * The ABI's initial stack holds the count of arguments and then three lists, each with a zero at
 * its end: the arguments, the environment and the auxiliary vector.
 */
static _Noreturn void enter(const struct loader *loader, char *const *options, char *const *argv)
{
	char *const *arguments = argv + 1;
	char *const *environment = arguments + count_words(arguments) + 1;
	char *const *after = environment + count_words(environment);
	size_t argc = count_words(options) + count_words(arguments);
	/* The count, the two lists of strings with their zeros, and pairs with a last one. */
	size_t word_cnt =
		1 + (argc + 1) + (after - environment + 1) + 2 * (MAX_AUXILIARY_ENTRIES + 1UL);
	uintptr_t stack[word_cnt] __attribute__((aligned(16)));
	const Elf64_auxv_t *entry;
	uintptr_t *at = stack;

	/* With capabilities, the C library has removed some variables, and left zeros for them. */
	while (!*after)
		after++;
	entry = (const Elf64_auxv_t *)after;

	*at++ = argc;
	at = push_words(push_words(at, options), arguments);
	*at++ = 0;
	at = push_words(at, environment);
	*at++ = 0;
	for (int i = 0; i < MAX_AUXILIARY_ENTRIES && entry[i].a_type != AT_NULL; i++) {
		*at++ = entry[i].a_type;
		*at++ = loaders_value(loader, &entry[i]);
	}
	*at++ = AT_NULL;
	*at = 0;
	/* A zero in rdx says that there is no function to call at exit. */
	__asm__ volatile("mov %0, %%rsp; jmp *%1"
			 :
			 : "r"(stack), "r"(loader->base + loader->header.e_entry), "d"(0)
			 : "memory");
	__builtin_unreachable();
}

/* Others may add to a sticky folder such as /tmp, but cannot replace what root has put there. */
static bool is_roots_alone(const char *path)
{
	struct stat info;

	if (lstat(path, &info) || info.st_uid != 0)
		return false;
	if (S_ISDIR(info.st_mode) && (info.st_mode & S_ISVTX))
		return true;
	return !(info.st_mode & (S_IWGRP | S_IWOTH));
}

/*
 * The capabilities that setcap gave to this file pass to the code that it loads. So that code must
 * be where only root can have put it, also if this file was started through a link elsewhere.
 */
static void require_roots_alone(const char *name)
{
	char *whole = bundle__path(name);

	for (char *path = whole; path[strspn(path, "/")]; path = dirname(path)) {
		if (!is_roots_alone(path))
			errx(EXIT_FAILURE,
			     "a bundle with capabilities must be writable by root alone, and %s is not",
			     path);
	}
	free(whole);
}

int main(int argc, char **argv)
{
	char *loader_path = bundle__path(LOADER);
	char *const options[] = {
		loader_path, "--inhibit-cache", "--library-path",      bundle__path("lib"),
		"--argv0",   argv[0],		bundle__path(PROGRAM), NULL
	};
	struct loader loader;

	if (!argc)
		return EXIT_FAILURE;
	if (getauxval(AT_SECURE)) {
		require_roots_alone(LOADER);
		require_roots_alone(PROGRAM);
	}
	map_loader(&loader, loader_path);
	enter(&loader, options, argv);
}
