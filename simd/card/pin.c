/* VERIFY (TCS_72 to TCS_78). */
#include "simd/card/handlers.h"

static bool store_attempts(struct card *card, unsigned attempts)
{
    struct image_memory memory = card->image->memory;

    memory.pin_attempts = attempts;
    return image_remember(card->image, card->storage, &memory);
}

status_word card_verify_pin(struct card *card, struct exchange *exchange)
{
    unsigned attempts = card->image->memory.pin_attempts;

    if (exchange->command.data.size != PIN_SIZE)
        return refuse(exchange, SW_WRONG_LENGTH, "TCS_78", "Lc must be 08");

    status_word status = check_secret(card, exchange, SECRET_PIN, "TCS_78");

    if (status != SW_OK)
        return status;
    if (attempts == 0)
        return refuse(exchange, SW_BLOCKED, "TCS_78", "the PIN is blocked");
    /* The attempt is on disk before the comparison, so that cutting the power wins none back (TCS_76). */
    if (!store_attempts(card, --attempts))
        return refuse_unwritten(exchange, "TCS_76");
    card->session.pin_verified = false;
    if (!secrets_equal(exchange->command.data, BYTES(card->image->pin)))
        return attempts > 0 ? refuse(exchange, (status_word)(SW_WRONG_PIN | attempts), "TCS_78", "the PIN is wrong")
                            : refuse(exchange, SW_BLOCKED, "TCS_78", "the PIN is wrong, and now blocked");
    if (!store_attempts(card, PIN_ATTEMPTS))
        return refuse_unwritten(exchange, "TCS_75");
    card->session.pin_verified = true;
    return SW_OK;
}
