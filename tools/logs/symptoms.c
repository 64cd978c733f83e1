/* The signs by which one step of a log shows that its answer is missing, cut or of the wrong protocol. */
#include "common/protocol/certificate.h"
#include "common/protocol/handshake.h"
#include "common/protocol/tlv.h"
#include "tools/logs/steps.h"

#define MISMATCH                                                                                                       \
    "A relay or a program passes the commands of T=0 to a card that is connected with T=1. Connect to the card with "  \
    "T=0, or add Le to each command that returns data and answer GET RESPONSE yourself"

static bool lacks_le(const struct log_step *step)
{
    return card_misses_le(&step->exchange) && step->exchange.outer.data.size > 0;
}

bool step_shows_mismatch(const struct log_step *step)
{
    if (step->exchange.name == COMMAND_GET_RESPONSE)
        return step->status == SW_UNKNOWN_INSTRUCTION;
    return lacks_le(step) && step->count == 1 && step->data.size == 0 &&
           (step->status == SW_OK || step->status == SW_WRONG_LENGTH);
}

static bool has_no_answer(const struct log_step *step)
{
    return step->parts[step->count - 1].response_size == 0;
}

static bool has_no_status(const struct log_step *step)
{
    return step->status == 0;
}

static bool leaves_data_waiting(const struct log_step *step)
{
    return status_word_family(step->status) == SW_MORE_DATA && step->exchange.name != COMMAND_SELECT;
}

static bool is_unprotected(const struct log_step *step)
{
    return step->status == SW_OK && step->exchange.secure && step->data.size == 0;
}

static bool drops_data(const struct log_step *step)
{
    return step->status == SW_OK && step->data.size == 0 && card_misses_le(&step->exchange);
}

bool file_has_no_fixed_size(const struct card_file *file)
{
    return file->id == EF_SENSOR_KEYS || file->id == EF_ATR_INFO;
}

/* Some cards end a read at the file's end. That of a certificate depends on its curve. */
static bool reaches_end_of_file(const struct log_step *step)
{
    const struct card_file *file = step->exchange.file;
    size_t end = (size_t)step->exchange.offset + step->plain.size;

    if (!file)
        return false;
    if (layout_is_certificate(file->id))
        return end >= (file->app == APP_G1 ? G1_CERTIFICATE_SIZE : G2_CERTIFICATE_MIN);
    return end == file->size || (file_has_no_fixed_size(file) && end > 0);
}

/* The other files' sizes depend on the card's type or capacities, which the log may not have shown. */
static bool has_sure_size(const struct card_file *file)
{
    return file &&
           (layout_is_certificate(file->id) || (file->app == APP_MF && (file->id == EF_ICC || file->id == EF_IC)));
}

static bool has_cut_object(struct bytes data)
{
    struct reader objects = reader_of(data);

    while (objects.rest.size > 0 && !objects.failed)
        tlv_next(&objects);
    return objects.failed;
}

/* TCS_42: an Le of 00 asks for as much as there is. */
static bool is_wrong_read(const struct log_step *step)
{
    const struct apdu *command = &step->exchange.command;

    if (command->ins != INS_READ_BINARY)
        return has_cut_object(step->plain);
    if (command->le == 0 || step->plain.size == command->le)
        return false;
    if (apdu_asks_for_all(command) && step->plain.size < command->le &&
        (step->plain.size == 0 || !has_sure_size(step->exchange.file)))
        return false;
    return step->plain.size > command->le || !reaches_end_of_file(step);
}

/* TCS_130. Some cards send their signature whatever Le says, so Le counts only when the key's size is unknown. */
static bool is_wrong_signature(const struct log_step *step)
{
    const struct apdu *command = &step->exchange.command;
    size_t size = step->plain.size;

    if (step->exchange.app == APP_G1)
        return size != RSA_SIZE;
    if (step->signature_size > 0)
        return size != step->signature_size;
    if (command->le > size && !apdu_asks_for_all(command))
        return true;
    for (size_t i = 0; i < CURVE_COUNT; i++)
        if (size == 2 * curves[i].coordinate_size)
            return false;
    return true;
}

static bool has_other_length(const struct log_step *step)
{
    const struct apdu *command = &step->exchange.command;

    if (step->status != SW_OK)
        return false;
    if (step->exchange.secure && has_cut_object(writer_bytes(&step->data)))
        return true;
    if (step->is_encrypted)
        return false;
    switch (step->exchange.name) {
    case COMMAND_READ_BINARY:
        return is_wrong_read(step);
    case COMMAND_GET_CHALLENGE:
        return step->plain.size != (command->le == 0 || apdu_asks_for_all(command) ? CHALLENGE_SIZE : command->le);
    case COMMAND_INTERNAL_AUTHENTICATE:
        return step->plain.size != RSA_SIZE;
    case COMMAND_SIGN:
        return is_wrong_signature(step);
    case COMMAND_GENERAL_AUTHENTICATE:
        return has_cut_object(step->plain);
    default:
        return false;
    }
}

/* For the commands whose answers have no length that is known beforehand. */
static bool has_no_data(const struct log_step *step)
{
    enum command name = step->exchange.name;

    if (step->status != SW_OK || step->is_encrypted || step->plain.size > 0)
        return false;
    if (name == COMMAND_READ_BINARY)
        return !reaches_end_of_file(step);
    return name == COMMAND_GENERAL_AUTHENTICATE || name == COMMAND_DSRC || name == COMMAND_GET_RESPONSE;
}

static const struct symptom symptoms[] = {
    {step_shows_mismatch, "protocol-mismatch", "The command has the form of T=0, and the card answered as under T=1.",
     "TCS_31", MISMATCH},
    {has_no_answer, "no-answer", "The command got no answer.", NULL,
     "The card was withdrawn or fell mute, the reader gave up waiting, or the log lacks this line"},
    {has_no_status, "no-status", "The answer has no status word.", "TCS_29",
     "A reader or a relay has cut the answer, the program has logged something else in its place, or the log lacks a "
     "part of it"},
    {leaves_data_waiting, "data-not-fetched", "The card had data waiting, and the terminal did not fetch them.",
     "TCS_31",
     "The card is connected with T=0, and the terminal or a relay expects T=1. Send GET RESPONSE, or connect with T=1"},
    {is_unprotected, "plain-answer", "A protected command got an answer without a MAC.", "CSM_022, CSM_182",
     "A relay or a reader has dropped the answer's data"},
    {drops_data, "no-data", "The command lacks its Le, and the card sent no data.", "TCS_31",
     "Under T=1, a command that returns data must end with Le"},
    {has_other_length, "wrong-length", "The answer has another number of bytes than the command asked for.", NULL,
     "A reader or a relay has cut the answer, or the log lacks a part of it"},
    {has_no_data, "no-data", "The command must return data, and the answer has none.", NULL,
     "A reader or a relay has dropped the answer's data, or the log lacks them"},
};

const struct symptom *symptom_of(const struct log_step *step)
{
    for (size_t i = 0; i < COUNT(symptoms); i++)
        if (symptoms[i].shows(step))
            return &symptoms[i];
    return NULL;
}
