/* A small Type A card that echoes APDUs. Its adapter is `main`; put your own stack in place of the rest.
 *
 *     cc -o card card.c && proxscope test picc --device exec:./card
 *
 * A command with the INS 30 takes longer than FWT, so the card asks for more time. */
#include "proxscope.h"

enum { FWT = 4096 << 4, SLOW_INS = 0x30, LONGEST_APDU = 1024 };
static const uint8_t ATQA[] = {0x04, 0x00}, UID[] = {0x11, 0x22, 0x33, 0x44, 0x44}, SAK[] = {0x20};
/* Frames of 256 bytes, fc/128 only, FWI 4, and neither CID nor NAD. */
static const uint8_t ATS[] = {0x05, 0x78, 0x00, 0x40, 0x00};

typedef struct {
    uint8_t data[256];
    size_t length; /* Zero to stay mute. */
    bool has_crc;
    uint32_t busy; /* How long the answer takes, if that is long. */
} answer;

static struct {
    enum { IDLE, READY, ACTIVE, PROTOCOL } state;
    bool is_halted, takes_pps, awaits_wtx;
    uint8_t number, apdu[LONGEST_APDU + 2];
    size_t fsd, received, length, sent; /* The last two count the response. */
    answer last;
} card;

static answer make(const uint8_t* data, size_t length, bool has_crc) {
    answer made = {.length = length, .has_crc = has_crc};
    if (length) memcpy(made.data, data, length);
    return made;
}

static answer mute(void) { return make(NULL, 0, false); }

static answer next_part(void) {
    size_t left = card.length - card.sent, size = left < card.fsd - 3 ? left : card.fsd - 3;
    card.last = (answer){.data = {(uint8_t)((size < left ? 0x12 : 0x02) | card.number)}, 1 + size, true, 0};
    memcpy(card.last.data + 1, card.apdu + card.sent, size);
    card.sent += size;
    return card.last;
}

static answer on_i_block(const uint8_t* block, size_t length) {
    if (card.received + length - 1 > LONGEST_APDU) return mute();
    card.number ^= 1;
    memcpy(card.apdu + card.received, block + 1, length - 1);
    card.received += length - 1;
    card.length = card.sent = card.awaits_wtx = 0;
    if (block[0] & 0x10) return card.last = make((uint8_t[]){0xA2 | card.number}, 1, true);
    memcpy(card.apdu + card.received, (uint8_t[]){0x90, 0x00}, 2);
    card.length = card.received + 2;
    card.awaits_wtx = card.received > 1 && card.apdu[1] == SLOW_INS;
    card.received = 0;
    if (!card.awaits_wtx) return next_part();
    answer wtx = card.last = make((uint8_t[]){0xF2, 2}, 2, true);
    wtx.busy = FWT * 3 / 4;
    return wtx;
}

static answer on_block(const uint8_t* block, size_t length) {
    uint8_t pcb = block[0];
    if ((pcb & 0xEE) == 0x02) return on_i_block(block, length);
    if (pcb == 0xF2 && length == 2 && card.awaits_wtx) {
        card.awaits_wtx = false;
        answer response = next_part();
        response.busy = FWT * 3 / 2;
        return response;
    }
    if (pcb == 0xC2 && length == 1) {
        card.state = IDLE, card.is_halted = true;
        return make(block, 1, true);
    }
    if ((pcb & 0xEE) != 0xA2 || length != 1) return mute();
    if ((pcb & 1) == card.number) return card.last;
    if (pcb & 0x10) return make((uint8_t[]){0xA2 | card.number}, 1, true);
    if (card.awaits_wtx || card.sent == card.length) return mute();
    card.number ^= 1;
    return next_part();
}

static answer on_ready(const uint8_t* frame, size_t bits) {
    if (bits == 72 && frame[0] == 0x93 && frame[1] == 0x70 && !memcmp(frame + 2, UID, 5)) {
        card.state = ACTIVE;
        return make(SAK, 1, true);
    }
    if (bits < 16 || bits > 48 || frame[0] != 0x93 || frame[1] != bits / 8 * 16 + bits % 8) return mute();
    for (size_t bit = 0; bit < bits - 16; bit++)
        if ((frame[2 + bit / 8] ^ UID[bit / 8]) >> bit % 8 & 1) return mute();
    card.state = READY;
    return make(UID + (bits - 16) / 8, 5 - (bits - 16) / 8, false);
}

static answer on_active(const uint8_t* frame, size_t bits) {
    static const size_t sizes[] = {16, 24, 32, 40, 48, 64, 96, 128};
    card.is_halted |= bits == 32 && frame[0] == 0x50 && frame[1] == 0;
    if (bits != 32 || frame[0] != 0xE0 || (frame[1] & 15) == 15) return mute();
    memset(&card, 0, sizeof card);
    card.state = PROTOCOL, card.takes_pps = true, card.number = 1;
    card.fsd = frame[1] < 0x80 ? sizes[frame[1] >> 4] : 256;
    return make(ATS, sizeof ATS, true);
}

/* `frame` has its CRC. */
static answer card_receive(const uint8_t* frame, size_t bits, bool is_damaged) {
    bool takes_pps = card.takes_pps;
    card.takes_pps = false;
    if (card.state == PROTOCOL) {
        if (is_damaged || bits < 24 || bits % 8) return mute();
        bool is_pps = (bits == 32 && frame[1] == 0x01) || (bits == 40 && frame[1] == 0x11 && frame[2] == 0);
        return takes_pps && frame[0] >> 4 == 0xD && is_pps ? make(frame, 1, true) : on_block(frame, bits / 8 - 2);
    }
    /* Whatever a state does not expect sends the card back to IDLE or HALT. */
    int state = card.state;
    card.state = IDLE;
    if (is_damaged) return mute();
    if (state != IDLE) return state == READY ? on_ready(frame, bits) : on_active(frame, bits);
    if (bits != 7 || !(frame[0] == 0x52 || (frame[0] == 0x26 && !card.is_halted))) return mute();
    card.state = READY;
    return make(ATQA, 2, false);
}

int main(void) {
    static proxscope px;
    answer next = mute();
    while (proxscope_next(&px)) {
        if (px.kind == PROXSCOPE_FIELD) memset(&card, 0, sizeof card);
        if (px.kind == PROXSCOPE_WAKE) proxscope_answer(&px, next.data, 8 * next.length, next.has_crc);
        if (px.kind != PROXSCOPE_FRAME || px.type != 'A' || px.divisor != 128) continue;
        next = card_receive(px.data, px.bits, px.errors != 0);
        if (next.busy)
            proxscope_wake_after(&px, next.busy);
        else
            proxscope_answer_after(&px, next.data, 8 * next.length, next.has_crc, 0);
    }
    return 0;
}
