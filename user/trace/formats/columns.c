// SPDX-License-Identifier: GPL-2.0
/*
 * Matches the columns of a CSV file to their roles, by the user's --columns or by their usual
 * names.
 */
#include <ctype.h>
#include <string.h>

#include "columns.h"
#include "user/base/units.h"

/* Each list has the role's own name first, and the likeliest names early. */
static const char *const usual_names[ROLE_CNT] = {
	[ROLE_KEY] = "key,objid,objectid,lbn,lba,blockid,block,object,obj,id",
	[ROLE_ADDRESS] = "address,addr,vaddr,memaddr,memoryaddress",
	[ROLE_OP] = "op,operation,optype,rw,access,accesstype,kind,type",
	[ROLE_SIZE] = "size,bytes,len,length",
	[ROLE_THREAD] = "thread,tid,threadid,cpu,core",
};

/* Takes the text up to the next comma. */
static struct label take_item(const char **list)
{
	size_t len = strcspn(*list, ",");
	struct label item = label("%.*s", (int)len, *list);

	*list += len + ((*list)[len] == ',');
	return item;
}

/* Compares names without regard to case, blanks or punctuation. */
static bool is_same_name(const char *a, const char *b)
{
	for (;; a++, b++) {
		while (*a && isascii(*a) && !isalnum(*a))
			a++;
		while (*b && isascii(*b) && !isalnum(*b))
			b++;
		if (!*a || tolower((unsigned char)*a) != tolower((unsigned char)*b))
			return !*a && !*b;
	}
}

/* Returns the part after "NAME=" in the user's choice; empty if there is none. */
static struct label chosen(const char *choice, const char *name)
{
	size_t len = strcspn(name, ",");

	while (choice && *choice) {
		struct label item = take_item(&choice);

		if (strncmp(item.text, name, len) == 0 && item.text[len] == '=')
			return label("%s", item.text + len + 1);
	}
	return label("%s", "");
}

const char *columns__flaw(const char *choice)
{
	struct label radix = chosen(choice, "radix");
	int known_cnt = radix.text[0] != '\0', cnt = 0;

	for (int role = 0; role < ROLE_CNT; role++)
		known_cnt += chosen(choice, usual_names[role]).text[0] != '\0';
	for (const char *rest = choice; *rest; take_item(&rest))
		cnt++;
	if (!cnt || cnt != known_cnt)
		return "give key= or address=, and perhaps op=, size=, thread= and radix=, each once, as in key=5,op=3";
	if (radix.text[0] && strcmp(radix.text, "10") != 0 && strcmp(radix.text, "16") != 0)
		return "the radix is 10 or 16";
	if (chosen(choice, "key").text[0] && chosen(choice, "address").text[0])
		return "a trace has keys or addresses, not both";
	return NULL;
}

static int column_named(const char *names, char *const *cells, size_t cnt)
{
	while (*names) {
		struct label name = take_item(&names);

		for (size_t i = 0; i < cnt; i++) {
			if (is_same_name(name.text, cells[i]))
				return (int)i + 1;
		}
	}
	return 0;
}

bool columns__find(struct columns *columns, const char *choice, char *const *cells, size_t cnt)
{
	uint64_t number = 0;

	parse_count(chosen(choice, "radix").text, &number);
	*columns = (struct columns){ .radix = (int)number };
	for (int role = 0; role < ROLE_CNT; role++) {
		struct label name = chosen(choice, usual_names[role]);
		int *column = &columns->of_role[role];

		if (strcmp(name.text, "none") == 0)
			continue;
		if (!parse_count(name.text, &number)) {
			*column = number <= cnt ? (int)number : 0;
			columns->is_header |=
				*column && column_named(usual_names[role], &cells[*column - 1], 1);
		} else {
			*column = column_named(name.text[0] ? name.text : usual_names[role], cells,
					       cnt);
			columns->is_header |= *column > 0;
		}
		if (name.text[0] && !*column)
			return false;
	}
	/* Beside addresses, a column called id is more likely a row's number. */
	if (chosen(choice, "key").text[0])
		columns->of_role[ROLE_ADDRESS] = 0;
	else if (columns->of_role[ROLE_ADDRESS])
		columns->of_role[ROLE_KEY] = 0;
	return columns->of_role[ROLE_KEY] || columns->of_role[ROLE_ADDRESS];
}
