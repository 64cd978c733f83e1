/* libtachosim: a simulated EU tachograph card inside your own process. */
#ifndef TACHOSIM_H
#define TACHOSIM_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One thread uses a card at a time. Different cards share nothing. */
typedef struct tachosim_card tachosim_card;

/* What the functions return. After any but the first, tachosim_last_error() says why. */
enum {
    TACHOSIM_OK = 0,
    TACHOSIM_FAILED = 1,    /* such as a full disk, or an image that is in use */
    TACHOSIM_BAD_INPUT = 2, /* a wrong argument, option, profile, rule or image */
    TACHOSIM_NO_ANSWER = 3  /* a fault has silenced or removed the card */
};

/* A buffer of this size holds any response, and any ATR. */
#define TACHOSIM_RESPONSE_MAX 4098

const char *tachosim_version(void);

/*
 * `name` is an image, a YAML profile or a built-in profile. `options` is null, or a list that ends with a null
 * pointer, of these options of the daemon: --seed, --now, --pki, --set, --protocol, --ephemeral, --fault, --faults
 * and --trace. `*card` is set even on failure, unless memory ran out, and must be closed.
 */
int tachosim_open(const char *name, const char *const *options, tachosim_card **card);
/* Takes a null pointer too. It fails only when a trace could not be written whole. */
int tachosim_close(tachosim_card *card);

/* `*size` goes in as the room in the buffer, and comes out as the size of the ATR. Both pointers may be null. */
int tachosim_reset(tachosim_card *card, uint8_t *atr, size_t *size);
/*
 * The response is data and status word, and any status word is TACHOSIM_OK. With too little room the command has
 * run all the same, the result is TACHOSIM_BAD_INPUT, and `*size` is what was needed.
 */
int tachosim_transmit(tachosim_card *card, const uint8_t *command, size_t command_size, uint8_t *response,
                      size_t *size);

int tachosim_add_fault(tachosim_card *card, const char *rule);
int tachosim_clear_faults(tachosim_card *card);
int tachosim_snapshot(tachosim_card *card, const char *name);
int tachosim_restore(tachosim_card *card, const char *name);
/*
 * Any request of the control protocol but log and stop, such as {"command": "damage", "kind": "pin"}. `reply` may be
 * null; else it gets JSON, which lasts until the card's next request.
 */
int tachosim_control(tachosim_card *card, const char *request, const char **reply);

/* Why the last call failed; or why the card refused the last command, with the requirement's number; or "". */
const char *tachosim_last_error(const tachosim_card *card);

#ifdef __cplusplus
}
#endif

#endif
