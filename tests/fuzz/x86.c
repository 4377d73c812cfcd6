// SPDX-License-Identifier: GPL-2.0
/* The probe's decoder and interpreter. All memory is the input, over and over. */
#include <stdlib.h>

#include "targets.h"
#include "tests/support/oracle.h"

#define CODE_ADDRESS 0x10000
#define MAX_STEPS 64

struct memory {
	const uint8_t *bytes;
	size_t len;
};

static int read_line(void *ctx, __u64 addr, __u8 *bytes)
{
	const struct memory *memory = ctx;

	for (size_t i = 0; i < X86_LINE_SIZE; i++)
		bytes[i] = memory->bytes[(addr - CODE_ADDRESS + i) % memory->len];
	return SAMPLE_CONTINUES;
}

/* Whatever it decodes, Zydis must decode to the same length, unless the CPU would refuse it. */
static void check_length(const uint8_t *bytes, size_t len)
{
	const struct x86_insn insn = interpreter__decode(bytes, len, CODE_ADDRESS);
	ZydisDecodedInstruction theirs;
	ZydisDecoder decoder;

	ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
	if (insn.op != OP_UNSUPPORTED &&
	    ZYAN_SUCCESS(ZydisDecoderDecodeInstruction(&decoder, NULL, bytes, len, &theirs)) &&
	    theirs.length != insn.len)
		abort();
}

bool fuzz_x86(const uint8_t *bytes, size_t len)
{
	static struct x86_machine *cpu;
	static struct memory memory;
	struct cpu_state state = { .ip = CODE_ADDRESS };
	uint64_t seed = len + 1;
	int step_cnt = 0;

	if (!len)
		return false;
	memory = (struct memory){ bytes, len };
	cpu = cpu ? cpu : interpreter__new(read_line, &memory);
	check_length(bytes, len < X86_MAX_LEN ? len : X86_MAX_LEN);
	cpu_state__randomise(&state, &seed);
	cpu_state__begin_sample(&state, cpu, len % 2);
	while (step_cnt < MAX_STEPS && !interpreter__step(cpu))
		step_cnt++;
	return step_cnt > 0;
}
