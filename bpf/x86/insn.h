/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A decoded instruction. Whatever its encoding, it has the form dst = op(a, b), where `variant`
 * picks one of the operation's kinds. The names a and b stand for those two sources throughout the
 * interpreter.
 */
#ifndef X86_INSN_H
#define X86_INSN_H

#include "compat.h"

/*
 * Memory operands, immediates and AH to BH pass through registers of their own, so that an
 * operation deals with nothing but registers.
 */
enum x86_reg {
	REG_AX,
	REG_CX,
	REG_DX,
	REG_BX,
	REG_SP,
	REG_BP,
	REG_SI,
	REG_DI,
	REG_K0 = 16, /* the AVX-512 masks */
	REG_AH = 24,
	REG_FS = 28,
	REG_GS,
	REG_ZERO,
	REG_SINK, /* takes a result that nothing keeps */
	REG_IMM,
	REG_MEM,
	REG_SCALAR_CNT = 64,

	REG_V0 = REG_SCALAR_CNT,
	REG_MM0 = REG_V0 + 32, /* MMX's registers are vectors of eight bytes */
	REG_VMEM = REG_MM0 + 8,
	REG_VZERO,
	REG_VRESULT,
};

#define X86_GPR_CNT 16
#define X86_MASK_CNT 8
#define X86_VEC_CNT 32
#define X86_VEC_SIZE 64
/* What SSE has of a register. Most shuffles work within blocks of this size. */
#define X86_BLOCK 16
#define X86_MMX_CNT 8
#define X86_MMX_SIZE 8
#define X86_MAX_LEN 15

enum x86_op {
	OP_UNSUPPORTED,
	OP_SYSCALL,
	OP_NOP,
	OP_LEA,
	OP_OPAQUE, /* not modelled: its memory operand is logged and its results become unknown */

	OP_MOV, /* zero-extends */
	OP_MOVSX,
	OP_ALU,
	OP_JCC,
	OP_SHIFT,
	OP_PUSH,
	OP_POP,
	OP_CALL,
	OP_RET,
	OP_JMP,
	OP_CMOV,
	OP_SETCC,
	OP_IMUL,
	OP_MUL_WIDE,
	OP_DIV,
	OP_BIT_TEST,
	OP_BIT_COUNT,
	OP_BIT_FIELD,
	OP_BSWAP,
	OP_EXCHANGE,
	OP_WIDEN_AX,
	OP_FLAG,
	OP_LEAVE,
	OP_LOOP,
	OP_STRING,
	OP_MASK,
	OP_CRC32,

	/* The rest deal with their memory operands themselves. */
	OP_EXCHANGE_PAIR, /* cmpxchg8b and cmpxchg16b */
	OP_CLOCK, /* a whole call of the vDSO; the variant is an enum clock_call */

	OP_FIRST_VECTOR,
	OP_VMOV = OP_FIRST_VECTOR, /* zero-extends */
	OP_VBROADCAST,
	OP_VSHUFFLE,
	OP_VLANES,
	OP_VELEMENTS,
	OP_VAES,
	OP_VSEARCH,
	OP_VTO_BITS,
	OP_VTEST,
	OP_VZERO,
	OP_VFLOAT, /* packed */
	OP_VGATHER, /* b has the indexes; without EVEX, a is the mask */
	OP_FLOAT, /* scalar */
};

/* The variants of each operation follow. OP_JCC, OP_CMOV and OP_SETCC take a condition code. */
enum x86_alu {
	ALU_ADD,
	ALU_SUB,
	ALU_AND,
	ALU_OR,
	ALU_XOR,
	ALU_ADC,
	ALU_SBB,
	ALU_INC,
	ALU_DEC,
	ALU_NOT,
};

enum x86_way {
	WAY_NOT_TAKEN = 1 << 0,
	WAY_TAKEN = 1 << 1,
};

enum x86_shift {
	SHIFT_LEFT,
	SHIFT_RIGHT,
	SHIFT_SIGNED,
	SHIFT_ROL,
	SHIFT_ROR,
	SHIFT_RCL,
	SHIFT_RCR,
	SHIFT_DOUBLE_LEFT,
	SHIFT_DOUBLE_RIGHT,
	SHIFT_KIND = 0x0f,
	SHIFT_BY_CL = 0x10, /* a double shift, whose b is the filling */
	SHIFT_KEEP_FLAGS = 0x20,
};

enum x86_muldiv {
	MULDIV_UNSIGNED,
	MULDIV_SIGNED,
	MULDIV_MULX,
};

enum x86_bit_test {
	BIT_TEST,
	BIT_SET,
	BIT_RESET,
	BIT_COMPLEMENT,
};

enum x86_bit_count {
	COUNT_BSF,
	COUNT_BSR,
	COUNT_TRAILING,
	COUNT_LEADING,
	COUNT_ONES,
};

enum x86_bit_field {
	FIELD_ANDN,
	FIELD_BLSR,
	FIELD_BLSMSK,
	FIELD_BLSI,
	FIELD_BZHI,
	FIELD_BEXTR,
	FIELD_PEXT,
	FIELD_PDEP,
};

enum x86_exchange {
	EXCHANGE_SWAP,
	EXCHANGE_ADD,
	EXCHANGE_COMPARE,
};

enum x86_widen {
	WIDEN_IN_AX,
	WIDEN_INTO_DX,
};

enum x86_flag_op {
	CARRY_CLEAR,
	CARRY_SET,
	CARRY_COMPLEMENT,
	DIRECTION_UP,
	DIRECTION_DOWN,
};

enum x86_loop {
	LOOP_WHILE_UNEQUAL,
	LOOP_WHILE_EQUAL,
	LOOP_COUNT,
	LOOP_SKIP_IF_ZERO,
};

enum x86_string {
	STRING_MOVS,
	STRING_CMPS,
	STRING_STOS,
	STRING_LODS,
	STRING_SCAS,
};

enum x86_mask_op {
	MASK_AND,
	MASK_ANDN,
	MASK_OR,
	MASK_XOR,
	MASK_XNOR,
	MASK_NOT,
	MASK_JOIN,
	MASK_ADD,
	MASK_LEFT,
	MASK_RIGHT,
	MASK_ORTEST,
	MASK_TEST,
};

enum x86_shuffle {
	SHUFFLE_INSERT_LOW,
	SHUFFLE_INSERT_HIGH,
	SHUFFLE_INSERT, /* at the place that the immediate gives */
	SHUFFLE_EXTRACT_HIGH,
	SHUFFLE_EXTRACT,
	SHUFFLE_HIGH_TO_LOW,
	SHUFFLE_INSERT_SINGLE,
	SHUFFLE_DUPLICATE_EVEN,
	SHUFFLE_DUPLICATE_ODD,
	SHUFFLE_BLEND,
	SHUFFLE_BY_INDEXES, /* a has them, and they reach across blocks */
	SHUFFLE_IN_BLOCK_BY_INDEXES, /* b has them */
	SHUFFLE_DWORDS,
	SHUFFLE_LOW_WORDS,
	SHUFFLE_HIGH_WORDS,
	SHUFFLE_QWORDS,
	SHUFFLE_BLOCKS,
	SHUFFLE_SINGLES,
	SHUFFLE_DOUBLES,
	/* The rest are computed a word at a time. */
	SHUFFLE_UNPACK_LOW,
	SHUFFLE_UNPACK_HIGH,
	SHUFFLE_BYTES_LEFT,
	SHUFFLE_BYTES_RIGHT,
	SHUFFLE_ALIGN,
	SHUFFLE_BY_TABLE,
};

/* For OP_VLANES, and for OP_VTO_BITS, which keeps the top bit of each lane of the result. */
enum x86_lanes {
	LANES_COPY,
	LANES_AND,
	LANES_ANDN,
	LANES_OR,
	LANES_XOR,
	LANES_TERNARY,
	LANES_ADD,
	LANES_SUB,
	LANES_MIN_UNSIGNED,
	LANES_MAX_UNSIGNED,
	LANES_EQUAL,
	LANES_GREATER,
	LANES_COMPARE_SIGNED, /* the immediate gives the predicate */
	LANES_COMPARE_UNSIGNED,
	LANES_SHARE_BITS,
	LANES_SHARE_NO_BITS,
	LANES_BLEND, /* by the signs of a third register */
	LANES_MIN_SIGNED,
	LANES_MAX_SIGNED,
	LANES_ADD_SATURATED,
	LANES_SUB_SATURATED,
	LANES_ADD_SATURATED_SIGNED,
	LANES_SUB_SATURATED_SIGNED,
	LANES_AVERAGE,
	LANES_ABSOLUTE,
	LANES_APPLY_SIGN,
	LANES_SUM_OF_DIFFERENCES,
};

enum x86_elements {
	ELEMENTS_SHIFT_LEFT, /* b, by the immediate, unless one of the two flags below is set */
	ELEMENTS_SHIFT_RIGHT,
	ELEMENTS_SHIFT_SIGNED,
	ELEMENTS_MULTIPLY,
	ELEMENTS_MULTIPLY_HIGH,
	ELEMENTS_MULTIPLY_HIGH_SIGNED,
	ELEMENTS_MULTIPLY_ROUNDED,
	ELEMENTS_MULTIPLY_HALVES,
	ELEMENTS_MULTIPLY_HALVES_SIGNED,
	ELEMENTS_MULTIPLY_ADD_WORDS,
	ELEMENTS_MULTIPLY_ADD_BYTES,
	/* In the rest, a lane of the result does not lie where its inputs do. */
	ELEMENTS_PACK,
	ELEMENTS_PACK_SIGNED,
	ELEMENTS_ADD_PAIRS,
	ELEMENTS_SUB_PAIRS,
	ELEMENTS_ADD_PAIRS_SATURATED,
	ELEMENTS_SUB_PAIRS_SATURATED,
	ELEMENTS_WIDEN,
	ELEMENTS_WIDEN_SIGNED,
	ELEMENTS_FIND_MIN,
	ELEMENTS_KIND = 0x1f,
	ELEMENTS_ONE_COUNT = 0x20, /* a is shifted by the first word of b */
	ELEMENTS_OWN_COUNTS = 0x40, /* each lane of a is shifted by the same lane of b */
};

/* insn->size is that of an element. */
enum x86_gather {
	GATHER_LONG_INDEXES = 1 << 0, /* of eight bytes, not four */
	GATHER_SCATTERS = 1 << 1, /* it stores the lanes of dst */
};

enum x86_text {
	TEXT_WITH_ZEROS,
	TEXT_WITH_LENGTHS,
};

enum x86_float_op {
	FLOAT_FROM_INTEGER,
	FLOAT_TO_INTEGER,
	FLOAT_TRUNCATE,
	FLOAT_RESIZE,
	FLOAT_ROUND,
	FLOAT_ROOT,
	FLOAT_RECIPROCAL, /* each model of CPU has its own approximation of these two */
	FLOAT_RECIPROCAL_ROOT,
	FLOAT_FIRST_BINARY,
	FLOAT_ADD = FLOAT_FIRST_BINARY,
	FLOAT_MULTIPLY,
	FLOAT_DIVIDE,
	FLOAT_MIN,
	FLOAT_MAX,
	FLOAT_TO_MASK,
	FLOAT_TO_FLAGS,
	FLOAT_FUSED_132, /* of dst, a and b: the two to multiply, and the one to add */
	FLOAT_FUSED_213,
	FLOAT_FUSED_231,
	FLOAT_KIND = 0x1f,
	FLOAT_NEGATE_ADDEND = 0x20,
	FLOAT_NEGATE_PRODUCT = 0x40,
	FLOAT_NARROWS =
		0x80, /* a packed conversion of doubles, whose results fill half the vector */
};

/* What OP_OPAQUE changes besides dst. */
enum x86_clobber {
	CLOBBER_AX = 1 << REG_AX,
	CLOBBER_CX = 1 << REG_CX,
	CLOBBER_DX = 1 << REG_DX,
	CLOBBER_BX = 1 << REG_BX,
	CLOBBER_FLAGS = 1 << 4,
	CLOBBER_V0 = 1 << 5,
	OPAQUE_PACKED = 1 << 6, /* compress and expand scale a short displacement by one lane */
	CLOBBER_MMX = 1 << 7, /* all eight, which are also x87's registers */
};

enum x86_trait {
	TRAIT_READS = 1 << 0,
	TRAIT_WRITES = 1 << 1,
	TRAIT_ADDR32 = 1 << 2,
	TRAIT_BIT_STRING = 1 << 3, /* b counts bits from the memory operand, and may leave it */
	TRAIT_HIGH_BYTES = 1 << 4,
	TRAIT_SSE = 1 << 5, /* leaves all above the low 16 bytes of a vector register alone */
	TRAIT_ZEROING = 1 << 6,
	TRAIT_BROADCAST = 1 << 7,
	TRAIT_REPE = 1 << 8,
	TRAIT_REPNE = 1 << 9,
	TRAIT_ROUNDING = 1 << 10, /* it has a rounding mode of its own */

	TRAIT_MEMORY = TRAIT_READS | TRAIT_WRITES,
};

/*
 * quick_step() tells groups of these apart by their order. Those from QUICK_SUB on are the ALU's.
 */
enum x86_quick_op {
	QUICK_NONE,
	QUICK_NOP,
	QUICK_JCC,
	QUICK_CMOV,
	QUICK_SETCC,
	QUICK_FORGET, /* makes a vector register unknown */
	QUICK_MOV,
	QUICK_MOVSX,
	QUICK_LEA,
	QUICK_JMP,
	QUICK_CALL,
	QUICK_SHIFT,
	QUICK_IMUL,
	QUICK_SUB,
	QUICK_ADD,
	QUICK_AND,
	QUICK_OR,
	QUICK_XOR,
};

enum x86_quick_memory {
	QUICK_A = 1 << 0,
	QUICK_B = 1 << 1,
	QUICK_DST = 1 << 2,
};

/* Two more things that an instruction may need of the fast path, besides known registers. */
#define QUICK_NEVER (1U << X86_GPR_CNT)
#define QUICK_IN_NUMBER_CRUNCHING (2U << X86_GPR_CNT)

/* The same instruction as quick.h wants it. Registers are given by their offsets in bytes. */
struct x86_quick {
	__u32 needs; /* a bit for each general register that must be known, and the two above */
	__u8 op;
	__u8 memory; /* enum x86_quick_memory: which operands are in memory */
	__s8 stack_change;
	__u8 dst;
	__u8 a;
	__u8 b;
	__u8 base;
	__u8 index;
};

/* Relative addresses and branch targets are already absolute. Sizes are in bytes. */
struct x86_insn {
	union {
		__u64 disp;
		__u64 ways_gone; /* of OP_JCC: enum x86_way, as seen when its condition was known */
	};
	__u64 imm;
	__u16 traits;
	__u8 op;
	__u8 variant;
	__u8 len;
	__u8 size;
	__u8 rm_size; /* of the operand that may be in memory */
	__u8 vec_size;
	__u8 lane_size;
	__u8 dst;
	__u8 a;
	__u8 b;
	__u8 scalar_source; /* a general register that passes through REG_VMEM to become b */
	__u8 mask; /* the number of an AVX-512 mask; 0: none */
	__u8 segment;
	__u8 base;
	__u8 index;
	__u8 scale_shift;
	__u16 low_ip; /* the low bits of its address, which mostly tell whose an entry of the cache
		       * is
		       */
	struct x86_quick quick;
};

/* For OP_VLANES. As with pxor of a register with itself, what that holds does not matter. */
X86_INLINE bool cancels_itself(const struct x86_insn *insn)
{
	const __u32 kinds = 1 << LANES_ANDN | 1 << LANES_XOR | 1 << LANES_SUB | 1 << LANES_EQUAL |
			    1 << LANES_GREATER;

	return insn->a == insn->b && kinds >> (insn->variant & 31) & 1;
}

#endif
