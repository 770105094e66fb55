/* A small Type A reader at fc/128. Its adapter is `transceive` and `main`; put your own stack in place of the rest.
 *
 *     cc -o reader reader.c && proxscope test pcd --type a --device exec:./reader */
#include "proxscope.h"

enum { MS = 13560, TURNAROUND = 1500, MARGIN = 4096, ACTIVATION_FWT = 65536, LONGEST_FWT = 1 << 26, RETRIES = 2 };

static proxscope px;
static struct {
    uint32_t fwt, guard; /* `guard` delays the next frame only. */
    size_t fsc;
    uint8_t number;
} card;

/* True if an answer came, which is then in `px`. */
static bool transceive(const uint8_t* frame, size_t bits, bool add_crc, uint32_t fwt) {
    uint32_t delay = card.guard > TURNAROUND ? card.guard : TURNAROUND;
    card.guard = 0;
    return proxscope_transceive(&px, frame, bits, add_crc, delay, fwt + MARGIN);
}

/* The length of a sound answer without its CRC, or 0. */
static size_t command(const uint8_t* payload, size_t length, uint32_t fwt) {
    return transceive(payload, 8 * length, true, fwt) && !px.errors && px.length > 2 ? px.length - 2 : 0;
}

static bool deselect(void) {
    for (int i = 0; i < 2; i++)
        if (command((uint8_t[]){0xC2}, 1, ACTIVATION_FWT) == 1 && px.data[0] == 0xC2) return true;
    return false;
}

/* One cascade level. At a collision it follows the cards that sent a 1. The SAK is then in `px`. */
static bool select_level(uint8_t sel) {
    uint8_t frame[7] = {sel}, *uid = frame + 2;
    for (size_t known = 0; known < 32;) {
        size_t first = known / 8;
        frame[1] = (uint8_t)(0x20 + known / 8 * 16 + known % 8);
        if (!transceive(frame, 16 + known, false, 0) || px.length != 5 - first) return false;
        for (size_t i = first; i < 4; i++) uid[i] |= px.data[i - first];
        if (!px.errors) break;
        size_t bit = 8 * first + (size_t)px.collision_at;
        if (px.collision_at < 0 || bit < known || bit >= 32) return false;
        uid[bit / 8] = (uint8_t)((uid[bit / 8] & ((1 << bit % 8) - 1)) | 1 << bit % 8);
        memset(uid + bit / 8 + 1, 0, 4 - bit / 8);
        known = bit + 1;
    }
    frame[1] = 0x70, uid[4] = uid[0] ^ uid[1] ^ uid[2] ^ uid[3];
    return command(frame, 7, 0) == 1;
}

static bool request_ats(void) {
    static const size_t sizes[] = {16, 24, 32, 40, 48, 64, 96, 128};
    size_t length = 0;
    for (int i = 0; i < 2 && !length; i++) length = command((uint8_t[]){0xE0, 0x80}, 2, ACTIVATION_FWT);
    if (!length) return deselect(), false;
    uint8_t t0 = length > 1 ? px.data[1] : 0x02, tb = t0 & 0x20 ? px.data[t0 & 0x10 ? 3 : 2] : 0x40;
    card.fsc = (t0 & 15) < 8 ? sizes[t0 & 15] : 256;
    card.fwt = UINT32_C(4096) << (tb >> 4 < 15 ? tb >> 4 : 4);
    card.guard = (tb & 15) % 15 ? UINT32_C(4480) << (tb & 15) : 0;
    card.number = 0;
    return true;
}

static bool activate(void) {
    proxscope_switch_field(&px, false, 0);
    proxscope_switch_field(&px, true, 6 * MS);
    for (int poll = 0; poll < 3; poll++) {
        card.guard = 6 * MS;
        px.send_type = 'A';
        if (!transceive((uint8_t[]){0x52}, 7, false, 0)) {
            /* A reader must poll for both types. This one goes no further with Type B. */
            card.guard = 6 * MS;
            px.send_type = 'B';
            command((uint8_t[]){0x05, 0x00, 0x08}, 3, 4096);
            continue;
        }
        for (uint8_t sel = 0x93; sel <= 0x97 && select_level(sel); sel += 2)
            if (!(px.data[0] & 0x04)) return px.data[0] & 0x20 && request_ats();
        break;
    }
    return false;
}

/* Sends a block, and sees extensions and errors through. The length of the card's next other block, or 0. */
static size_t exchange(const uint8_t* block, size_t length, uint8_t recovery) {
    uint32_t fwt = card.fwt;
    size_t got = command(block, length, fwt);
    for (int errors = 0; got ? got == 2 && px.data[0] == 0xF2 : errors++ < RETRIES;) {
        if (!got) {
            got = command((uint8_t[]){recovery | card.number}, 1, fwt);
            continue;
        }
        uint8_t wtxm = px.data[1] & 0x3F;
        if (wtxm < 1 || wtxm > 59) return 0;
        fwt = card.fwt < (uint32_t)LONGEST_FWT / wtxm ? card.fwt * wtxm : LONGEST_FWT;
        errors = 0;
        got = command((uint8_t[]){0xF2, wtxm}, 2, fwt);
    }
    return got;
}

/* Replaces the command in `apdu`, which has room for PROXSCOPE_MAX_BYTES, with its response. */
static bool transmit(uint8_t* apdu, size_t* length) {
    size_t got, sent = 0;
    for (int resends = 0;;) {
        size_t left = *length - sent, size = left < card.fsc - 3 ? left : card.fsc - 3;
        uint8_t block[256] = {(uint8_t)((size < left ? 0x12 : 0x02) | card.number)};
        memcpy(block + 1, apdu + sent, size);
        got = exchange(block, 1 + size, 0xB2);
        if (got == 1 && px.data[0] == (0xA3 ^ card.number) && resends++ < RETRIES) continue;
        if (size == left) break;
        if (got != 1 || px.data[0] != (0xA2 | card.number)) return false;
        card.number ^= 1, sent += size, resends = 0;
    }
    for (*length = 0; got && (px.data[0] & 0xEF) == (0x02 | card.number) && *length + got <= PROXSCOPE_MAX_BYTES;) {
        memcpy(apdu + *length, px.data + 1, got - 1);
        *length += got - 1, card.number ^= 1;
        if (!(px.data[0] & 0x10)) return true;
        got = exchange((uint8_t[]){0xA2 | card.number}, 1, 0xA2);
    }
    return false;
}

int main(void) {
    static uint8_t apdu[PROXSCOPE_MAX_BYTES];
    while (proxscope_next(&px)) {
        size_t length = px.length;
        bool is_done = true;
        memcpy(apdu, px.data, length);
        switch (px.kind) {
            case PROXSCOPE_INITIALIZE:
                card.guard = 0;
                break;
            case PROXSCOPE_ACTIVATE:
                is_done = activate();
                break;
            case PROXSCOPE_DESELECT:
                is_done = deselect();
                break;
            case PROXSCOPE_APDU:
                is_done = card.fsc && transmit(apdu, &length);
                if (!is_done) deselect();
                break;
            default:
                continue;
        }
        if (is_done)
            proxscope_done(&px, apdu, length);
        else
            proxscope_failed(&px, "the card did not answer as it should");
    }
    return 0;
}
