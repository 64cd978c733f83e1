/* Finds the first thing that went wrong in a log, and passes over the refusals that terminals bring about on purpose.
 */
#include "common/protocol/handshake.h"
#include "tools/catalogue/catalogue.h"
#include "tools/catalogue/foreign_errors.h"
#include "tools/logs/steps.h"
#include "tools/report/visible.h"

struct finding {
    json_t *failure;
    size_t first, last;
};

/* What a terminal wants to learn from a refusal. */
enum habit { HABIT_NONE, HABIT_KEY, HABIT_OTHER_CARD, HABIT_CONTENT, HABIT_LENGTH };

struct examination {
    struct follower *follower;
    const json_t *catalogue;
    struct diagnosis *diagnosis;
    struct finding found;
    struct finding habit;      /* it is the failure, unless the terminal gets on afterwards */
    struct finding unfinished; /* the last step of an authentication that has not ended */
    enum habit habit_kind;
    size_t open_habits;
};

/* Takes over the causes. */
static struct finding finding_here(struct examination *examination, const char *kind, const char *message,
                                   json_t *causes)
{
    const struct log_step *step = &examination->follower->step;
    json_t *entry = entry_of_part(examination->follower, 0, examination->catalogue);
    struct finding finding = {NULL, step->parts[0].number, step->parts[step->count - 1].number};

    finding.failure =
        json_pack("{sI sI ss so ss so}", "exchange", (json_int_t)finding.first, "line", (json_int_t)step->parts[0].line,
                  "kind", kind, "step", visible_summary(entry), "message", message, "causes", causes);
    examination->follower->out_of_memory |= !finding.failure || !entry;
    json_decref(entry);
    return finding;
}

static void replace(struct finding *finding, struct finding other)
{
    json_decref(finding->failure);
    *finding = other;
}

static void move(struct finding *to, struct finding *from)
{
    replace(to, *from);
    from->failure = NULL;
}

static json_t *one_cause(const char *requirement, const char *text)
{
    return json_pack("[o]", cause_new(requirement, "%s", text));
}

/* Refusals */

static bool asks_for_key(const struct log_step *step)
{
    return step->exchange.name == COMMAND_MSE && step->status == SW_REFERENCE_NOT_FOUND;
}

static bool file_may_be_absent(const struct exchange *exchange)
{
    unsigned id = exchange->file_id;

    if (!exchange->file || id == EF_LINK_CERTIFICATE || (id >= EF_APPLICATION_V2 && id <= EF_VU_CONFIGURATION))
        return true;
    return exchange->app == APP_MF && id != EF_ICC && id != EF_IC;
}

static bool names_our_application(const struct exchange *exchange)
{
    struct bytes name = exchange->command.data;

    return exchange->name == COMMAND_SELECT &&
           (bytes_equal(name, app_identifier(APP_G1)) || bytes_equal(name, app_identifier(APP_G2)));
}

/* OpenSC and Windows try the applications of every card that they know. */
static bool seeks_other_card(const struct exchange *exchange)
{
    if (exchange->name != COMMAND_SELECT)
        return exchange->name == COMMAND_UNKNOWN;
    if (exchange->command.parameters >> 8 != SELECT_APPLICATION >> 8)
        return exchange->command.parameters != SELECT_FILE;
    return !names_our_application(exchange);
}

static bool seeks_file(const struct log_step *step)
{
    if (step->exchange.name != COMMAND_SELECT)
        return false;
    if (step->exchange.command.parameters == SELECT_FILE)
        return step->status == SW_FILE_NOT_FOUND && file_may_be_absent(&step->exchange);
    return step->status == SW_FILE_NOT_FOUND || step->exchange.command.parameters != SELECT_APPLICATION;
}

static bool seeks_length(const struct log_step *step)
{
    const struct exchange *exchange = &step->exchange;
    const struct card_file *file = exchange->file;

    if (status_word_family(step->status) == SW_EXACT_LENGTH)
        return true;
    if (exchange->name == COMMAND_SIGN)
        return step->status == SW_WRONG_LENGTH;
    if (exchange->name != COMMAND_READ_BINARY || !file)
        return false;
    if (step->status != SW_WRONG_LENGTH && step->status != SW_WRONG_OFFSET)
        return false;
    return layout_is_certificate(file->id) || file_has_no_fixed_size(file) ||
           (size_t)exchange->offset + exchange->command.le > file->size;
}

/* A terminal finds out in these ways which keys, applications and files a card has, and how long its answers are. */
static enum habit habit_of(const struct log_step *step, enum card_type type)
{
    if (asks_for_key(step))
        return HABIT_KEY;
    if (seeks_other_card(&step->exchange))
        return HABIT_OTHER_CARD;
    if (seeks_length(step))
        return HABIT_LENGTH;
    if (step->exchange.name == COMMAND_HASH_FILE && step->status == SW_UNKNOWN_INSTRUCTION && !card_type_signs(type))
        return HABIT_CONTENT;
    return seeks_file(step) ? HABIT_CONTENT : HABIT_NONE;
}

static struct finding refusal_here(struct examination *examination)
{
    const struct log_step *step = &examination->follower->step;
    json_t *rows = catalogue_causes(examination->catalogue, &step->exchange, step->status), *causes = json_array();

    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);

        json_push(&causes, json_pack("{sO* sO* sO}", "id", json_object_get(row, "id"), "requirement",
                                     json_object_get(row, "requirement"), "cause", json_object_get(row, "cause")));
    }
    if (asks_for_key(step))
        json_push(&causes,
                  cause_new("CSM_020, CSM_162", "%s",
                            "A unit must go on after this answer, with the key of its authority and then with the "
                            "root's. If the card lacks that too, card and unit have different roots"));
    if (json_array_size(causes) == 0)
        json_push(
            &causes,
            cause_new(
                "TCS_29", "%s",
                iso_meaning(step->status)
                    ? ISO_WORD_REMARK
                    : "Appendix 2 does not give this word to this command. It may come from a reader or a relay"));
    json_decref(rows);
    return finding_here(examination, "status-word",
                        step->status >> 8 == 0x62 ? "The card warned of its answer." : "The card refused the command.",
                        causes);
}

/* Of several keys that the card lacks, the last is the one that it should have had. */
static void note_habit(struct examination *examination, enum habit kind)
{
    if (examination->habit_kind == HABIT_NONE || (kind == HABIT_KEY && examination->habit_kind == HABIT_KEY)) {
        replace(&examination->habit, refusal_here(examination));
        examination->habit_kind = kind;
    }
    examination->open_habits++;
}

static void forgive_habits(struct examination *examination)
{
    replace(&examination->habit, (struct finding){0});
    examination->diagnosis->habits += examination->open_habits;
    examination->open_habits = 0;
    examination->habit_kind = HABIT_NONE;
}

static void note_success(struct examination *examination)
{
    const struct follower *follower = examination->follower;
    const struct exchange *exchange = &follower->step.exchange;
    /* For a DSRC message, a terminal only names the unit's key. */
    bool ends = exchange->name == COMMAND_GENERAL_AUTHENTICATE || exchange->name == COMMAND_DSRC ||
                (exchange->name == COMMAND_EXTERNAL_AUTHENTICATE && follower->generation == APP_G1);
    bool begins = exchange->name == COMMAND_INTERNAL_AUTHENTICATE ||
                  (exchange->name == COMMAND_MSE && exchange->command.parameters == MSE_VU_AUTHENTICATION);
    bool goes_on = exchange->name == COMMAND_GET_CHALLENGE || exchange->name == COMMAND_EXTERNAL_AUTHENTICATE ||
                   exchange->name == COMMAND_MSE;

    if (examination->habit_kind != HABIT_KEY || exchange->name == COMMAND_MSE)
        forgive_habits(examination);
    if (ends)
        replace(&examination->unfinished, (struct finding){0});
    else if (begins || (goes_on && examination->unfinished.failure))
        replace(&examination->unfinished,
                finding_here(examination, "unfinished-authentication",
                             "The authentication does not go on after this command.",
                             one_cause("CSM_020, CSM_169",
                                       "The unit did not accept the card's answer, got it too late, or was stopped")));
}

/* What is still open at a reset, at the end or at a failure came first. */
static void settle(struct examination *examination, struct finding here)
{
    replace(&examination->found, here);
    if (examination->habit.failure)
        move(&examination->found, &examination->habit);
    else if (!here.failure)
        move(&examination->found, &examination->unfinished);
}

static void note_protocol(struct diagnosis *diagnosis, const struct log_step *step)
{
    const struct apdu *command = &step->exchange.outer;
    bool has_both = command->data.size > 0 && command->le > 0 && step->parts[0].response_size > 2;

    if (diagnosis->protocol != PROTOCOL_AUTO)
        return;
    if (status_word_family(answer_status(item_response(&step->parts[0]))) == SW_MORE_DATA)
        diagnosis->protocol = PROTOCOL_T0;
    else if (has_both || step_shows_mismatch(step))
        diagnosis->protocol = PROTOCOL_T1;
}

/* Whether the open habit can have nothing to do with this step's outcome. */
static bool leaves_habit_behind(const struct examination *examination, const struct log_step *step, enum habit kind)
{
    if (step->status == 0)
        return true;
    if (examination->habit_kind == HABIT_OTHER_CARD)
        return names_our_application(&step->exchange);
    return examination->habit_kind == HABIT_LENGTH && kind != HABIT_LENGTH;
}

/* Errors of PC/SC */

static bool precedes_pcsc_error(const struct examination *examination, const struct log_step *step)
{
    size_t after = examination->follower->log->pcsc_error.after;

    return after >= step->parts[0].number && after <= step->parts[step->count - 1].number;
}

static json_t *pcsc_cause(const struct logged_error *logged)
{
    struct error unknown;
    json_t *described = pcsc_error_describe(logged->word, &unknown);
    const char *name = json_get_text(described, "word", logged->word);
    json_t *cause = described ? cause_new(NULL, "Line %zu has the PC/SC error %s, which 'tachosim sw %s' explains",
                                          logged->line, name, json_get_text(described, "number", name))
                              : cause_new(NULL, "Line %zu has the PC/SC error %s, which 'tachosim sw' does not know",
                                          logged->line, name);

    json_decref(described);
    return cause;
}

/* The exchange before it went well, so a replay has nothing to repeat. */
static void note_pcsc_error(struct examination *examination)
{
    const struct logged_error *logged = &examination->follower->log->pcsc_error;
    struct finding finding = finding_here(examination, "pcsc-error", "A call of PC/SC failed after this exchange.",
                                          json_pack("[o]", pcsc_cause(logged)));

    json_put(&finding.failure, "line", json_integer((json_int_t)logged->line));
    examination->follower->out_of_memory |= !finding.failure;
    finding.first = finding.last = 0;
    forgive_habits(examination);
    settle(examination, finding);
}

static json_t *causes_of(const struct examination *examination, const struct symptom *symptom)
{
    const struct log_step *step = &examination->follower->step;
    json_t *causes = json_array();

    if (step->status == 0 && precedes_pcsc_error(examination, step))
        json_push(&causes, pcsc_cause(&examination->follower->log->pcsc_error));
    json_push(&causes, cause_new(symptom->requirement, "%s", symptom->cause));
    return causes;
}

static void examine_exchange(struct examination *examination, const struct log_step *step)
{
    const struct symptom *symptom = symptom_of(step);
    bool is_refused = step->status != 0 && !status_is_success(step->status);
    enum habit kind = is_refused ? habit_of(step, examination->follower->card.image->type) : HABIT_NONE;

    if (leaves_habit_behind(examination, step, kind))
        forgive_habits(examination);
    if (symptom)
        settle(examination,
               finding_here(examination, symptom->kind, symptom->message, causes_of(examination, symptom)));
    else if (!is_refused)
        note_success(examination);
    else if (kind != HABIT_NONE)
        note_habit(examination, kind);
    else
        settle(examination, refusal_here(examination));
    if (!examination->found.failure && precedes_pcsc_error(examination, step))
        note_pcsc_error(examination);
}

static void examine(struct examination *examination)
{
    const struct log_step *step = &examination->follower->step;
    bool outlives_reset = examination->habit_kind != HABIT_NONE && examination->habit_kind != HABIT_KEY;

    if (step->parts[0].kind == ITEM_EXCHANGE)
        examine_exchange(examination, step);
    else if (step->parts[0].kind == ITEM_RESET && !outlives_reset)
        settle(examination, (struct finding){0});
}

bool diagnose(const struct foreign_log *log, const json_t *catalogue, struct diagnosis *diagnosis, struct error *error)
{
    struct examination examination = {follower_new(log, error), catalogue, diagnosis};
    struct follower *follower = examination.follower;

    *diagnosis = (struct diagnosis){0};
    if (!follower)
        return false;
    while (follower_next(follower)) {
        if (follower->step.parts[0].kind == ITEM_EXCHANGE)
            note_protocol(diagnosis, &follower->step);
        if (!examination.found.failure)
            examine(&examination);
    }
    if (!examination.found.failure)
        settle(&examination, (struct finding){0});
    diagnosis->failure = examination.found.failure;
    diagnosis->first = examination.found.first;
    diagnosis->last = examination.found.last;
    diagnosis->type = follower->knows_type ? follower->card.image->type : 0;
    json_decref(examination.habit.failure);
    json_decref(examination.unfinished.failure);
    return follower_free(follower, error);
}
