/* Keeps many cards of one daemon busy: each gets its next command as soon as it has answered. */
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tests/bench/bench.h"

struct busy_card {
    int descriptor;
    bool writes;
    uint8_t count;
    double sent;
};

static void send_frame(const struct busy_card *card, struct bytes frame)
{
    MUST(write(card->descriptor, frame.data, frame.size) == (ssize_t)frame.size);
}

static void take_answer(const struct busy_card *card, size_t data_size)
{
    uint8_t frame[2 + 200 + 2];

    MUST(recv(card->descriptor, frame, data_size + 4, MSG_WAITALL) == (ssize_t)data_size + 4 &&
         frame[2 + data_size] == 0x90);
}

static void send_next(struct busy_card *card)
{
    const uint8_t read[] = {0, 5, 0x00, 0xB0, 0x00, card->count, 200};
    const uint8_t update[] = {0, 9, 0x00, 0xD6, 0x00, 0x00, 4, 0, 0, 0, card->count++};

    card->sent = microseconds();
    send_frame(card, card->writes ? BYTES(update) : BYTES(read));
}

static void prepare(struct busy_card *card, unsigned port, int poller)
{
    static const uint8_t application[] = {0, 11, 0x00, 0xA4, 0x04, 0x0C, 6, 0xFF, 'S', 'M', 'R', 'D', 'T'};
    const uint8_t file[] = {0, 7, 0x00, 0xA4, 0x02, 0x0C, 2, 0x05, card->writes ? 0x0E : 0x04};

    card->descriptor = connect_to_port(port);
    send_frame(card, BYTES(application));
    take_answer(card, 0);
    send_frame(card, BYTES(file));
    take_answer(card, 0);
    MUST(epoll_ctl(poller, EPOLL_CTL_ADD, card->descriptor, &(struct epoll_event){EPOLLIN, {.ptr = card}}) == 0);
}

/* PORT CARDS WRITERS READS. The first cards write. Prints the reads' median and 99th percentile, and the writes done.
 */
json_t *bench_crowd(char **words)
{
    unsigned count = number(words[1]), reads = number(words[3]), writes = 0;
    struct busy_card *cards = calloc(count, sizeof *cards);
    struct samples *times = samples_new();
    int poller = epoll_create1(0);

    if (!cards)
        abort();
    for (unsigned i = 0; i < count; i++) {
        cards[i].writes = i < number(words[2]);
        prepare(&cards[i], number(words[0]) + i, poller);
    }
    for (unsigned i = 0; i < count; i++)
        send_next(&cards[i]);
    while (times->count < reads) {
        struct epoll_event ready[64];

        for (int i = 0, found = epoll_wait(poller, ready, COUNT(ready), -1); i < found; i++) {
            struct busy_card *card = ready[i].data.ptr;

            take_answer(card, card->writes ? 0 : 200);
            if (card->writes)
                writes++;
            else
                samples_add(times, microseconds() - card->sent);
            send_next(card);
        }
    }
    free(cards);

    double late = samples_quantile(times, 0.99);

    return json_pack("[f f i]", samples_median(times), late, writes);
}
