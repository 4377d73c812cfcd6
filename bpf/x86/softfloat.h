/* SPDX-License-Identifier: GPL-2.0 */
/*
 * IEEE 754 arithmetic in integers, since BPF has nothing else. Operands are the bits of doubles,
 * which hold any single exactly. A result is rounded once, to nearest, to a float of @size bytes.
 *
 * Only ordinary numbers are dealt with: zeros and normal ones. Any other result is NO_FLOAT.
 */
#ifndef X86_SOFTFLOAT_H
#define X86_SOFTFLOAT_H

#include "arithmetic.h"
#include "bits.h"

#define NO_FLOAT (~0ULL)
#define FLOAT_SIGN (1ULL << 63)
#define FLOAT_ONE 0x3ff0000000000000ULL
#define FLOAT_INFINITY 0x7ff0000000000000ULL
#define FRACTION_BITS 52
#define EXPONENT_BIAS 1023
#define SINGLE_FRACTION_BITS 23
#define SINGLE_BIAS 127
#define SINGLE_TOP_EXPONENT 0xff

/* As the immediate of roundsd has them. */
enum rounding {
	ROUND_NEAREST,
	ROUND_DOWN,
	ROUND_UP,
	ROUND_TO_ZERO,
};

X86_INLINE __u64 magnitude_of(__u64 number)
{
	return number & ~FLOAT_SIGN;
}

X86_INLINE __s64 exponent_of(__u64 number)
{
	return (__s64)(magnitude_of(number) >> FRACTION_BITS) - EXPONENT_BIAS;
}

/* The digits, with the leading one that the format leaves out. */
X86_INLINE __u64 mantissa_of(__u64 number)
{
	return (number & low_bits(FRACTION_BITS)) | 1ULL << FRACTION_BITS;
}

X86_INLINE bool is_nan(__u64 number)
{
	return magnitude_of(number) > FLOAT_INFINITY;
}

X86_INLINE bool is_ordinary(__u64 number)
{
	return !magnitude_of(number) || magnitude_of(number) - (1ULL << FRACTION_BITS) <
						FLOAT_INFINITY - (1ULL << FRACTION_BITS);
}

/* A subnormal single becomes a subnormal double: not its equal, but in the same order. */
X86_INLINE __u64 as_double(__u64 bits, __u64 size)
{
	__u64 exponent = bits >> SINGLE_FRACTION_BITS & SINGLE_TOP_EXPONENT;

	if (size == 8)
		return bits;
	if (exponent == SINGLE_TOP_EXPONENT)
		exponent = FLOAT_INFINITY >> FRACTION_BITS;
	else if (exponent)
		exponent += EXPONENT_BIAS - SINGLE_BIAS;
	return (bits << 32 & FLOAT_SIGN) | exponent << FRACTION_BITS |
	       (bits & low_bits(SINGLE_FRACTION_BITS)) << (FRACTION_BITS - SINGLE_FRACTION_BITS);
}

/* Rounds @digits times 2^@exponent. A lowest bit that is set may stand for more below it. */
X86_GLOBAL __u64 x86_round_float(__u64 sign, __s64 exponent, __u64 digits, __u64 size)
{
	__u64 fraction_bits = size == 8 ? FRACTION_BITS : SINGLE_FRACTION_BITS, len, kept, rest;
	__s64 bias = size == 8 ? EXPONENT_BIAS : SINGLE_BIAS;

	sign >>= top_shift(size);
	if (!digits)
		return sign;
	len = bit_length(digits);
	digits <<= -len & 63;
	exponent += (__s64)len - 1 + bias;
	kept = digits >> (63 - fraction_bits);
	rest = digits << (fraction_bits + 1);
	kept += rest >> 63 & (is_nonzero(rest << 1) | kept);
	if (exponent < 1 || exponent >= 2 * bias)
		return NO_FLOAT;
	/* The leading one adds 1 to the exponent, or 2 if rounding has carried. */
	return sign | (((__u64)(exponent - 1) << fraction_bits) + kept);
}

struct wide {
	__u64 high;
	__u64 low;
};

/* Whatever falls off sets the lowest bit: the sticky bit, which keeps the rounding right. */
X86_INLINE struct wide shifted_down(struct wide value, __u64 cnt)
{
	if (cnt >= 128)
		return (struct wide){ 0, is_nonzero(value.high | value.low) };
	if (cnt >= 64)
		value = (struct wide){ 0, value.high | is_nonzero(value.low) };
	cnt %= 64;
	return (struct wide){ value.high >> cnt, value.high << 1 << (63 - cnt) | value.low >> cnt |
							 is_nonzero(value.low << 1 << (63 - cnt)) };
}

/* Where @signs is all ones, this negates. */
X86_INLINE struct wide with_sign(struct wide value, __u64 signs)
{
	return (struct wide){ (value.high ^ signs) + (signs & (is_nonzero(value.low) ^ 1)),
			      (value.low ^ signs) - signs };
}

/* a * b + c. Both terms get their leading one at bit 124 or 125, with zeros at their low end. */
X86_GLOBAL __u64 x86_multiply_add(__u64 a, __u64 b, __u64 c, __u64 size)
{
	__u64 sign = (a ^ b) & FLOAT_SIGN, left = mantissa_of(a) << 10,
	      right = mantissa_of(b) << 10;
	struct wide sum = { product_high(left, right, 8, false), left * right };
	struct wide addend = { mantissa_of(c) << 8, 0 };
	__s64 exponent = exponent_of(a) + exponent_of(b), excess = exponent_of(c) - exponent;
	__u64 low, len;

	if (!magnitude_of(a) || !magnitude_of(b))
		return x86_round_float(magnitude_of(c) ? c & FLOAT_SIGN : c & sign,
				       exponent_of(c) - FRACTION_BITS,
				       magnitude_of(c) ? mantissa_of(c) : 0, size);
	if (!magnitude_of(c)) {
		addend.high = 0;
	} else if (excess > 0) {
		sum = shifted_down(sum, excess);
		exponent += excess;
	} else {
		addend = shifted_down(addend, -excess);
	}

	addend = with_sign(addend, (__s64)(sign ^ c) >> 63);
	low = sum.low + addend.low;
	sum = (struct wide){ sum.high + addend.high + (carries_of(sum.low, addend.low, low) >> 63),
			     low };
	sign = (sign ^ (sum.high & FLOAT_SIGN)) & -is_nonzero(sum.high | sum.low);
	sum = with_sign(sum, (__s64)sum.high >> 63);
	len = bit_length(sum.high) & 63;
	return x86_round_float(sign, exponent - 124 + (__s64)len, shifted_down(sum, len).low, size);
}

/* Long division, with as many bits to a step as a remainder leaves free. */
X86_INLINE __u64 float_quotient(__u64 a, __u64 b, __u64 size)
{
	__u64 divisor = mantissa_of(b), rest = magnitude_of(a) ? mantissa_of(a) : 0, digits = 0;

	if (!magnitude_of(b))
		return NO_FLOAT;
	for (int step = 0; step < 6; step++) {
		digits = digits << 11 | rest / divisor;
		rest = rest % divisor << 11;
	}
	return x86_round_float((a ^ b) & FLOAT_SIGN, exponent_of(a) - exponent_of(b) - 56,
			       digits << 1 | is_nonzero(rest), size);
}

/* One bit of the root for every two of the number. */
X86_GLOBAL __u64 x86_square_root(__u64 number, __u64 size)
{
	__s64 exponent = exponent_of(number);
	__u64 pairs = mantissa_of(number) << (10 + (exponent & 1)), root = 0, rest = 0;

	if (!magnitude_of(number))
		return number >> top_shift(size);
	if (number & FLOAT_SIGN)
		return NO_FLOAT;
	for (int bit = 0; bit < 56; bit++, pairs <<= 2) {
		__u64 trial = root << 2 | 1, fits;

		rest = rest << 2 | pairs >> 62;
		fits = ~borrows_of(rest, trial, rest - trial) >> 63;
		rest -= -fits & trial;
		root = root << 1 | fits;
	}
	return x86_round_float(0, (exponent >> 1) - 56, root << 1 | is_nonzero(rest), size);
}

/* The magnitude of an ordinary number below 2^63, as an integer. */
X86_INLINE __u64 whole_magnitude(__u64 number, enum rounding rounding)
{
	struct wide parts = { magnitude_of(number) ? mantissa_of(number) << 10 : 0, 0 };

	parts = shifted_down(parts, 62 - exponent_of(number));
	if (rounding == ROUND_NEAREST)
		return parts.high + (parts.low >> 63 & (is_nonzero(parts.low << 1) | parts.high));
	return parts.high +
	       (rounding == (number & FLOAT_SIGN ? ROUND_DOWN : ROUND_UP) && parts.low);
}

/* Integers in the order of the numbers, none of which may be a NaN. */
X86_INLINE __s64 rank_of(__u64 number)
{
	return number & FLOAT_SIGN ? -(__s64)magnitude_of(number) : (__s64)number;
}

#endif
