// SPDX-License-Identifier: GPL-2.0
/*
 * Dinero's two text formats: din, "LABEL ADDRESS", and xdin, "KIND ADDRESS SIZE". Anything may
 * follow the fields.
 */
#include <emmintrin.h>

#include "scan.h"

/* During detection, a further number suggests a table of some other kind. */
static const char *check_tail(const struct parser *parser, char *line)
{
	uint64_t number;

	return parser->pass == PASS_GUESS && take_field(&line, 10, &number) ? BAD_TAIL : NULL;
}

static const char *parse_din(struct parser *parser, char *line)
{
	uint64_t label, addr;

	if (!take_field(&line, 16, &label) || label >= DINERO_LABEL_CNT)
		return "the label must be a digit from 0 to 5";
	if (!take_field(&line, 16, &addr))
		return BAD_ADDRESS;
	parser__add(parser, dinero_kinds[label], addr / DINERO_WORD * DINERO_WORD, DINERO_WORD);
	return check_tail(parser, line);
}

/* Reads 16 bytes. Returns how many hexadecimal digits come first; the value needs 1 to 16. */
static inline size_t read_hex(const char *text, uint64_t *value)
{
	__m128i bytes = _mm_loadu_si128((const __m128i_u *)text);
	__m128i digits = _mm_sub_epi8(bytes, _mm_set1_epi8('0'));
	__m128i letters = _mm_sub_epi8(bytes | _mm_set1_epi8('a' - 'A'), _mm_set1_epi8('a'));
	__m128i is_digit = _mm_cmpeq_epi8(digits, _mm_min_epu8(digits, _mm_set1_epi8(9)));
	__m128i is_letter = _mm_cmpeq_epi8(letters, _mm_min_epu8(letters, _mm_set1_epi8(5)));
	__m128i nibbles =
		(digits & is_digit) | (_mm_add_epi8(letters, _mm_set1_epi8(10)) & is_letter);
	__m128i pairs =
		(_mm_slli_epi16(nibbles, 4) | _mm_srli_epi16(nibbles, 8)) & _mm_set1_epi16(0xff);
	size_t len = __builtin_ctz(~_mm_movemask_epi8(is_digit | is_letter));

	*value = __builtin_bswap64(_mm_cvtsi128_si64(_mm_packus_epi16(pairs, pairs))) >>
		 (-4 * len & 63);
	return len;
}

/* A digit, a blank, bare hexadecimal and a newline: nearly every line of nearly every file. */
static char *parse_usual_din(struct parser *parser, char *text)
{
	size_t cnt = parser->cnt;

	for (; cnt < PARSER_ROOM; cnt++) {
		unsigned int label = (uint8_t)text[0] - '0';
		uint64_t addr;
		size_t len = read_hex(text + 2, &addr);

		if (label >= DINERO_LABEL_CNT || text[1] != ' ' || !len || text[2 + len] != '\n')
			break;
		parser->refs[cnt] = (struct ref){ addr / DINERO_WORD * DINERO_WORD, DINERO_WORD,
						  dinero_kinds[label], 0 };
		text += len + 3;
	}
	parser->record_cnt += cnt - parser->cnt;
	parser->cnt = cnt;
	return text;
}

static const char *parse_xdin(struct parser *parser, char *line)
{
	int label = take_letter(&line, DINERO_LETTERS);
	uint64_t addr, size;

	if (label < 0)
		return "the kind must be one of the letters r, w, i, m, c and v";
	if (!take_field(&line, 16, &addr))
		return BAD_ADDRESS;
	if (!take_field(&line, 16, &size) || size > MAX_REF_SIZE ||
	    (!size && dinero_kinds[label] < REF_FIRST_ORDER))
		return "the size must be hexadecimal, from 1 to ffff";
	parser__add(parser, dinero_kinds[label], addr, size);
	return check_tail(parser, line);
}

const struct format din_format = { .name = "din",
				   .parse_line = parse_din,
				   .parse_usual = parse_usual_din };
const struct format xdin_format = { .name = "xdin", .parse_line = parse_xdin };
