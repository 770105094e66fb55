/* Connects a card's or a reader's protocol stack to proxscope's exec:, serial: and tcp: devices.
 *
 * C99 or C++. It allocates nothing, uses no floating point, and keeps its state in one `proxscope`, which must start
 * zeroed. All times are carrier periods (1/fc) on the test's simulated clock. docs/exec.md describes the protocol;
 * card.c and reader.c are examples. MIT OR Apache-2.0.
 *
 * Define before including, if the defaults do not suit:
 *   PROXSCOPE_MAX_BYTES   the longest frame or APDU that is kept
 *   PROXSCOPE_GETC()      waits for a byte; negative at the end of input
 *   PROXSCOPE_PUTC(c)     writes a byte
 *   PROXSCOPE_FLUSH()     sends what was written (optional)
 */
#ifndef PROXSCOPE_H
#define PROXSCOPE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifndef PROXSCOPE_MAX_BYTES
#define PROXSCOPE_MAX_BYTES 16384
#endif
#ifndef PROXSCOPE_GETC
#include <stdio.h>
#define PROXSCOPE_GETC() getchar()
#define PROXSCOPE_PUTC(c) putchar(c)
#define PROXSCOPE_FLUSH() fflush(stdout)
#endif
#ifndef PROXSCOPE_FLUSH
#define PROXSCOPE_FLUSH() ((void)0)
#endif

typedef enum {
    PROXSCOPE_UNKNOWN,
    PROXSCOPE_HELLO,      /* Handled here. */
    PROXSCOPE_FRAME,      /* A frame from the other side. */
    PROXSCOPE_FIELD,      /* Card: the field came on or went off. */
    PROXSCOPE_WAKE,       /* Card: the time of proxscope_wake_after has come. */
    PROXSCOPE_TIMEOUT,    /* Reader: no answer came. */
    PROXSCOPE_INITIALIZE, /* Reader: forget everything. The field is on. */
    PROXSCOPE_ACTIVATE,   /* Reader: find a card, and take it into the block protocol. */
    PROXSCOPE_APDU,       /* Reader: send `data`, and report the response. */
    PROXSCOPE_DESELECT    /* Reader: deselect the card. */
} proxscope_kind;

/* The bits of `errors`. */
enum {
    PROXSCOPE_BAD_CRC = 1,
    PROXSCOPE_BAD_PARITY = 2,
    PROXSCOPE_BAD_BCC = 4,
    PROXSCOPE_COLLISION = 8,
    PROXSCOPE_BAD_FRAMING = 16,
    PROXSCOPE_OVERFLOW = 32 /* Longer than PROXSCOPE_MAX_BYTES. */
};

typedef struct {
    /* The last message. The next one overwrites it, so copy an APDU before sending it. */
    proxscope_kind kind;
    uint8_t data[PROXSCOPE_MAX_BYTES]; /* A frame with its CRC, or an APDU. */
    size_t length;
    size_t bits;
    unsigned errors;
    char type;        /* 'A' or 'B' */
    unsigned divisor; /* The bit rate is fc/divisor. */
    int collision_at; /* From bit 0 of `data`, or -1. */
    int cid;          /* The CID that PROXSCOPE_ACTIVATE asks for, or -1. */
    bool field_on;

    /* Set these to change how you send. Zero means: a card as the command came, a reader as its frame before. */
    char send_type;
    unsigned send_divisor;

    /* Private. */
    uint32_t id_, first_slot_;
    bool is_reader_, owes_reply_, is_interrupted_, has_ended_, has_grid_;
} proxscope;

/* ---- Private: JSON, a byte at a time ---- */

static inline void proxscope_text_(const char* text) {
    while (*text) PROXSCOPE_PUTC(*text++);
}

static inline void proxscope_number_(const char* before, uint32_t value) {
    char digits[11] = {0};
    size_t first = 10;
    do digits[--first] = (char)('0' + value % 10);
    while (value /= 10);
    proxscope_text_(before);
    proxscope_text_(digits + first);
}

static inline void proxscope_hex_(const uint8_t* data, size_t length, unsigned unsent_low_bits) {
    proxscope_text_(",\"data\":\"");
    for (size_t i = 0; i < length; i++) {
        unsigned byte = i ? data[i] : (unsigned)data[0] >> unsent_low_bits << unsent_low_bits;
        PROXSCOPE_PUTC("0123456789abcdef"[byte >> 4]);
        PROXSCOPE_PUTC("0123456789abcdef"[byte & 15]);
    }
    PROXSCOPE_PUTC('"');
}

/* False if the message has its reply already, or is a new order that proxscope_next has yet to return. */
static inline bool proxscope_begin_(proxscope* px, const char* kind) {
    if (!px->owes_reply_ || px->is_interrupted_) return false;
    px->owes_reply_ = false;
    proxscope_number_("{\"id\":", px->id_);
    proxscope_text_(",\"kind\":\"");
    proxscope_text_(kind);
    PROXSCOPE_PUTC('"');
    return true;
}

static inline void proxscope_end_(void) {
    proxscope_text_("}\n");
    PROXSCOPE_FLUSH();
}

/* The place of `word` in `words`, counted from 1; or 0. */
static inline unsigned proxscope_find_(const char* word, const char* const* words, unsigned count) {
    while (count && strcmp(word, words[count - 1])) count--;
    return count;
}

static inline void proxscope_store_(proxscope* px, const char* key, const char* value) {
    static const char* const kinds[] = {"hello",      "frame",    "field", "wake",    "timeout",
                                        "initialize", "activate", "apdu",  "deselect"};
    static const char* const errors[] = {"crc", "parity", "bcc", "collision"};
    uint32_t number = 0;
    for (const char* c = value; *c >= '0' && *c <= '9'; c++) number = number * 10 + (uint32_t)(*c - '0');
    if (!strcmp(value, "null")) return;
    if (!strcmp(key, "id")) px->id_ = number;
    if (!strcmp(key, "kind")) px->kind = (proxscope_kind)proxscope_find_(value, kinds, 9);
    if (!strcmp(key, "role")) px->is_reader_ = !strcmp(value, "pcd");
    if (!strcmp(key, "on")) px->field_on = value[0] == 't';
    if (!strcmp(key, "type")) px->type = value[0];
    if (!strcmp(key, "divisor")) px->divisor = (unsigned)number;
    if (!strcmp(key, "bits")) px->bits = (size_t)number;
    if (!strcmp(key, "cid")) px->cid = (int)number;
    if (!strcmp(key, "collision_at")) px->collision_at = (int)number;
    if (!strcmp(key, "errors")) {
        unsigned place = proxscope_find_(value, errors, 4);
        px->errors |= place ? 1u << (place - 1) : (unsigned)PROXSCOPE_BAD_FRAMING;
    }
}

static inline void proxscope_store_digit_(proxscope* px, size_t index, int c) {
    int digit = (c <= '9' ? c - '0' : (c | 0x20) - 'a' + 10) & 15;
    if (index / 2 >= PROXSCOPE_MAX_BYTES) {
        px->errors |= PROXSCOPE_OVERFLOW;
        return;
    }
    px->data[index / 2] = (uint8_t)(index % 2 ? px->data[index / 2] | digit : digit << 4);
    px->length = index / 2 + 1;
}

/* Reads one line. Unknown keys and nested objects are skipped. */
static inline void proxscope_read_line_(proxscope* px) {
    char key[16] = {0}, word[16] = {0};
    size_t used = 0, digits = 0;
    int c, depth = 0;
    bool in_string = false, is_escaped = false, in_value = false, in_array = false;
    px->kind = PROXSCOPE_UNKNOWN;
    px->length = px->bits = px->errors = px->id_ = 0;
    px->cid = px->collision_at = -1;
    while ((c = PROXSCOPE_GETC()) >= 0 && c != '\n') {
        if (c == '"' && !is_escaped) {
            in_string = !in_string;
        } else if (in_string && in_value && depth == 1 && !strcmp(key, "data")) {
            proxscope_store_digit_(px, digits++, c);
        } else if (in_string || (c > ' ' && !strchr("{}[]:,", c))) {
            if (used + 1 < sizeof word) word[used++] = (char)c;
        } else if (c > ' ') {
            word[used] = 0;
            if (depth == 1 && c == ':') memcpy(key, word, sizeof key);
            if (depth == 1 && c != ':' && used) proxscope_store_(px, key, word);
            if (c == '[' || c == ']') in_array = c == '[';
            if (c == ':' || (c == ',' && !in_array)) in_value = c == ':';
            depth += (c == '{') - (c == '}');
            used = 0;
        }
        is_escaped = c == '\\' && !is_escaped;
    }
    px->has_ended_ = c < 0;
    px->owes_reply_ = !px->has_ended_ && px->id_;
}

/* Notes where the bit grid lies after a Type A command. It depends on the command's last bit, parity included. */
static inline void proxscope_note_grid_(proxscope* px) {
    unsigned last = px->length ? px->data[px->length - 1] : 0, last_bit = 1;
    if (px->bits % 8) last_bit = last >> (px->bits % 8 - 1) & 1;
    for (; px->bits % 8 == 0 && last; last >>= 1) last_bit ^= last & 1;
    px->has_grid_ = px->type == 'A' && (px->send_divisor ? px->send_divisor : px->divisor) == 128;
    px->first_slot_ = px->has_grid_ ? 1110 + px->divisor * (1 + last_bit) / 2 : 1280;
}

static inline bool proxscope_frame_(proxscope* px, const uint8_t* data, size_t bits, bool add_crc) {
    bool is_split = !px->is_reader_ && px->type == 'A' && px->bits > 16 && bits % 8 == 0 && !add_crc;
    if (!bits || !proxscope_begin_(px, "frame")) return false;
    proxscope_hex_(data, (bits + 7) / 8, is_split ? (unsigned)(px->bits % 8) : 0);
    if (add_crc) proxscope_text_(",\"crc\":true");
    if (bits % 8) proxscope_number_(",\"bits\":", (uint32_t)bits);
    if (px->send_type) proxscope_text_(px->send_type == 'A' ? ",\"type\":\"A\"" : ",\"type\":\"B\"");
    if (px->send_divisor) proxscope_number_(",\"divisor\":", px->send_divisor);
    return true;
}

static inline void proxscope_refuse_(proxscope* px, const char* kind, const char* reason) {
    if (!proxscope_begin_(px, kind)) return;
    proxscope_text_(",\"reason\":\"");
    for (; *reason; reason++) PROXSCOPE_PUTC(*reason < ' ' || *reason > '~' || strchr("\"\\", *reason) ? '?' : *reason);
    PROXSCOPE_PUTC('"');
    proxscope_end_();
}

/* Reads what follows a reader's action. Anything but `one` or `other` interrupts the order. */
static inline void proxscope_await_(proxscope* px, proxscope_kind one, proxscope_kind other) {
    proxscope_end_();
    do proxscope_read_line_(px);
    while (!px->owes_reply_ && !px->has_ended_);
    px->is_interrupted_ = px->kind != one && px->kind != other;
}

/* ---- Both sides ---- */

/* Waits for the next message; false at the end of input. If you did not reply to the last one, a card stays mute, and
 * a reader reports PROXSCOPE_INITIALIZE as done and any other order as one that it is unable to carry out. */
static inline bool proxscope_next(proxscope* px) {
    for (;;) {
        if (!px->is_interrupted_) {
            if (px->is_reader_ && px->kind != PROXSCOPE_INITIALIZE)
                proxscope_refuse_(px, "unable", "the adapter did not carry out this order");
            if (proxscope_begin_(px, px->is_reader_ ? "done" : "none")) proxscope_end_();
            if (!px->has_ended_) proxscope_read_line_(px);
        }
        px->is_interrupted_ = false;
        if (px->has_ended_) return false;
        if (px->kind == PROXSCOPE_HELLO && proxscope_begin_(px, "hello")) {
            proxscope_number_(",\"version\":", 1);
            proxscope_end_();
        }
        if (px->kind == PROXSCOPE_APDU && px->errors)
            proxscope_refuse_(px, "unable", "the APDU is longer than PROXSCOPE_MAX_BYTES");
        if (px->kind == PROXSCOPE_FRAME) proxscope_note_grid_(px);
        if (px->owes_reply_) return true;
    }
}

/* ---- A card ---- */

/* Answers with `bits` of `data`; with none, stays mute. proxscope chooses a lawful moment, so no time is judged.
 * After a split ANTICOLLISION, give whole bytes from the split one on: the reader's bits are left out for you. */
static inline void proxscope_answer(proxscope* px, const uint8_t* data, size_t bits, bool add_crc) {
    if (proxscope_frame_(px, data, bits, add_crc)) proxscope_end_();
}

/* The same from a stack that is ready `busy` after the end of the command. The answer starts at the next moment that a
 * front end could send it, which for Type A at fc/128 is on the bit grid. That time is judged. */
static inline void proxscope_answer_after(proxscope* px, const uint8_t* data, size_t bits, bool add_crc,
                                          uint32_t busy) {
    uint32_t late = busy > px->first_slot_ ? busy - px->first_slot_ : 0;
    if (!proxscope_frame_(px, data, bits, add_crc)) return;
    proxscope_number_(",\"delay\":", px->first_slot_ + (px->has_grid_ ? (late + 127) / 128 * 128 : late));
    proxscope_end_();
}

/* Stays mute for now, and asks for PROXSCOPE_WAKE at `time` after the end of the command: to send S(WTX), say, or a
 * response that takes long. A frame or a change of the field before then cancels it. */
static inline void proxscope_wake_after(proxscope* px, uint32_t time) {
    if (!proxscope_begin_(px, "none")) return;
    proxscope_number_(",\"wake\":", time);
    proxscope_end_();
}

/* ---- A reader ---- */

/* Sends `bits` of `data`, `delay` after the last frame or the field coming on, and waits `timeout` for an answer to
 * begin. True if one came: see `data` and `errors`. Once the order is interrupted, it returns false at once. */
static inline bool proxscope_transceive(proxscope* px, const uint8_t* data, size_t bits, bool add_crc, uint32_t delay,
                                        uint32_t timeout) {
    if (!proxscope_frame_(px, data, bits, add_crc)) return false;
    proxscope_number_(",\"delay\":", delay);
    proxscope_number_(",\"timeout\":", timeout);
    proxscope_await_(px, PROXSCOPE_FRAME, PROXSCOPE_TIMEOUT);
    return px->kind == PROXSCOPE_FRAME;
}

/* Switches the field, `delay` after the last frame or the last switch. */
static inline void proxscope_switch_field(proxscope* px, bool on, uint32_t delay) {
    if (!proxscope_begin_(px, "field")) return;
    proxscope_text_(on ? ",\"on\":true" : ",\"on\":false");
    proxscope_number_(",\"delay\":", delay);
    proxscope_await_(px, PROXSCOPE_FIELD, PROXSCOPE_FIELD);
}

/* True once the tester has dropped the order. A stack that would retry for ever must then return to proxscope_next. */
static inline bool proxscope_is_interrupted(const proxscope* px) { return px->is_interrupted_; }

/* Ends the order as carried out, with the response to an APDU or with no bytes. */
static inline void proxscope_done(proxscope* px, const uint8_t* response, size_t length) {
    if (!proxscope_begin_(px, "done")) return;
    if (length) proxscope_hex_(response, length, 0);
    proxscope_end_();
}

/* Ends the order because the stack gave up on the card. */
static inline void proxscope_failed(proxscope* px, const char* reason) { proxscope_refuse_(px, "failed", reason); }

/* Ends the order because the stack has no way to do it. The case is then not run. */
static inline void proxscope_unable(proxscope* px, const char* reason) { proxscope_refuse_(px, "unable", reason); }

#endif
