#include <stdio.h>
#include <stdlib.h>

#include "tools/terminal/transport.h"

struct local {
    struct transport transport; /* first, so that a transport is its local */
    struct rack *rack;
    unsigned slot;
};

static bool transmit(struct transport *transport, struct bytes command, struct writer *response, struct error *error)
{
    struct local *local = (struct local *)transport;

    if (!rack_transmit(local->rack, local->slot, command, error))
        return false;
    writer_put(response, writer_bytes(&local->rack->passage.response));
    return true;
}

static bool reset(struct transport *transport, struct writer *atr, struct error *error)
{
    struct local *local = (struct local *)transport;

    if (!rack_reset(local->rack, local->slot, error))
        return false;
    writer_put(atr, writer_bytes(&local->rack->passage.response));
    return true;
}

static void close_local(struct transport *transport)
{
    free(transport);
}

struct transport *transport_to_rack(struct rack *rack, unsigned slot, struct error *error)
{
    enum protocol protocol = rack->setup->protocol == PROTOCOL_T0 ? PROTOCOL_T0 : PROTOCOL_T1;
    struct local *local = malloc(sizeof *local);

    if (!local) {
        fail_memory(error);
        return NULL;
    }
    *local = (struct local){{transmit, reset, NULL, close_local, protocol, ""}, rack, slot};
    snprintf(local->transport.name, sizeof local->transport.name, "%s", rack->cards[slot]->name);
    return &local->transport;
}
