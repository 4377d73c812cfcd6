// SPDX-License-Identifier: GPL-2.0
#include <search.h>
#include <stdio.h>

#include "symbol_map.h"
#include "sim/util/grow.h"

static int compare_places(const void *left, const void *right)
{
	const struct place *a = left, *b = right;
	int order = (a->is.line > b->is.line) - (a->is.line < b->is.line);

	order = order ? order : (a->thread > b->thread) - (a->thread < b->thread);
	order = order ? order : strcmp(a->is.name, b->is.name);
	order = order ? order : strcmp(a->is.file, b->is.file);
	return order ? order : strcmp(a->is.module, b->is.module);
}

static const char *keep(char **end, const char *text)
{
	const char *copy = *end;

	*end = stpcpy(*end, text) + 1;
	return copy;
}

/* With its text, in one piece. */
static struct place *copy_of(const struct place *key)
{
	const struct place_name *is = &key->is;
	char title[NAME_ROOM + sizeof(" (4294967295)")], *end;
	struct place *place;

	if (is->line)
		snprintf(title, sizeof(title), "%s:%u", basename(is->file), is->line);
	else if (key->is_thread)
		snprintf(title, sizeof(title), "%s (%u)", is->name, key->thread);
	else
		snprintf(title, sizeof(title), "%s", is->name);
	place = malloc(sizeof(*place) + strlen(is->name) + strlen(is->module) + strlen(is->file) +
		       strlen(title) + 4);
	if (!place)
		return NULL;
	*place = *key;
	end = (char *)(place + 1);
	place->is.name = keep(&end, is->name);
	place->is.module = keep(&end, is->module);
	place->is.file = keep(&end, is->file);
	place->title = keep(&end, title);
	return place;
}

static struct place *intern(struct symbol_map *atlas, const struct place *key)
{
	struct place **found = tfind(key, &atlas->places_by_name, compare_places), *place;

	if (found)
		return *found;
	place = GROW(atlas->places, atlas->place_room, atlas->place_cnt + 1) ? NULL : copy_of(key);
	if (!place || !tsearch(place, &atlas->places_by_name, compare_places)) {
		free(place);
		return NULL;
	}
	place->number = place->function = atlas->place_cnt;
	atlas->places[atlas->place_cnt++] = place;
	return place;
}

int symbol_map__init(struct symbol_map *atlas)
{
	return intern(atlas, &(struct place){ .is = { UNKNOWN_NAME, "", "", 0 } }) ? 0 : -ENOMEM;
}

int symbol_map__learn(struct symbol_map *atlas, const struct symbol *naming)
{
	struct place key = {
		.is = { naming->place.name, naming->place.module, "", 0 },
		.is_thread = naming->realm == SYMBOL_THREADS,
		.thread = naming->realm == SYMBOL_THREADS ? naming->range.start : 0,
	};
	struct place *function = intern(atlas, &key), *place;

	key.is = naming->place;
	place = intern(atlas, &key);
	if (!function || !place)
		return -ENOMEM;
	place->function = function->number;
	return range_map__set(&atlas->realms[naming->realm], naming->range, place->number);
}

void symbol_map__fini(struct symbol_map *atlas)
{
	for (int realm = 0; realm < SYMBOL_KIND_CNT; realm++)
		range_map__fini(&atlas->realms[realm]);
	tdestroy(atlas->places_by_name, free);
	free(atlas->places);
}
