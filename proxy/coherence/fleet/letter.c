#include "proxy/coherence/fleet/letter.h"

#include <stdlib.h>

static void move_text(struct text *text, char **room)
{
    if (text->bytes) {
        text->bytes = memcpy(*room, text->bytes, text->length);
        *room += text->length;
    }
}

struct letter *letter_copy(const struct letter *draft)
{
    struct letter *letter =
        malloc(sizeof *letter + draft->data.length + draft->token.length + draft->subject.length +
               draft->consumer.length + draft->id.length);
    if (letter) {
        *letter = *draft;
        char *room = letter->bytes;
        move_text(&letter->data, &room);
        move_text(&letter->token, &room);
        move_text(&letter->subject, &room);
        move_text(&letter->consumer, &room);
        move_text(&letter->id, &room);
    }
    return letter;
}

void letter_list_push(struct letter_list *list, struct letter *letter)
{
    letter->next = NULL;
    *(list->last ? &list->last->next : &list->first) = letter;
    list->last = letter;
    list->count++;
}

struct letter *letter_list_pop(struct letter_list *list)
{
    struct letter *letter = list->first;
    if (letter) {
        list->first = letter->next;
        list->last = list->first ? list->last : NULL;
        list->count--;
    }
    return letter;
}

void letter_list_free(struct letter_list *list)
{
    for (struct letter *letter; (letter = letter_list_pop(list));) {
        free(letter);
    }
}
