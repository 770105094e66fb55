// libairspy, for an R2, or with the word `mini` for a Mini. See air.hpp for the rest.
#include <algorithm>
#include <thread>

#include "air.hpp"

namespace {
Port port("MOCK_AIRSPY");
constexpr int kSamples = 65536, kFloatIq = 0;
// Sixteen on the bus, but only eight wait for the library's converting thread.
constexpr int kTransfers = 8;
constexpr uint64_t kSerial = 0x644064dc2f2f31cd;
bool claimed;

struct Board {
    double opened = now(), frequency = 0, rate = 0;
    int type = kFloatIq;
    std::atomic<int> lna{0}, mixer{0}, vga{0};
    std::atomic<bool> running{false};
    std::thread usb;
};

struct Transfer {
    Board* board;
    void *context, *samples;
    int count;
    uint64_t dropped;
    int type;
};

int status(Board* board) { return port.alive(board->opened) ? 0 : -1000; }
std::vector<uint32_t> rates() {
    return port.has("mini") ? std::vector{6000000u, 3000000u} : std::vector{10000000u, 2500000u};
}
}  // namespace

extern "C" {
void airspy_lib_version(uint32_t* version) { version[0] = 1, version[1] = 0, version[2] = 10; }
int airspy_list_devices(uint64_t* serials, int) { return port.plugged() ? (*serials = kSerial, 1) : 0; }
int airspy_open(Board** board) { return !port.plugged() || claimed ? -5 : (claimed = true, *board = new Board, 0); }
int airspy_open_sn(Board** board, uint64_t serial) { return serial == kSerial ? airspy_open(board) : -5; }

int airspy_stop_rx(Board* board) {
    board->running = false;
    if (board->usb.joinable()) board->usb.join();
    return status(board);
}

int airspy_close(Board* board) {
    return airspy_stop_rx(board), claimed = false, delete board, note("airspy closed"), 0;
}

int airspy_get_samplerates(Board*, uint32_t* out, uint32_t count) {
    const auto all = rates();
    if (count == 0) *out = all.size();
    std::copy_n(all.begin(), std::min<size_t>(count, all.size()), out);
    return 0;
}

int airspy_set_samplerate(Board* board, uint32_t hz) { return board->rate = hz, status(board); }
int airspy_set_sample_type(Board* board, int type) { return board->type = type, 0; }
int airspy_set_freq(Board* board, uint32_t hz) { return board->frequency = hz, status(board); }
int airspy_set_lna_gain(Board* board, uint8_t step) { return board->lna = std::min<int>(step, 14), status(board); }
int airspy_set_mixer_gain(Board* board, uint8_t step) { return board->mixer = std::min<int>(step, 15), status(board); }
int airspy_set_vga_gain(Board* board, uint8_t step) { return board->vga = std::min<int>(step, 15), status(board); }
int airspy_set_lna_agc(Board* board, uint8_t) { return status(board); }
int airspy_set_mixer_agc(Board* board, uint8_t) { return status(board); }
int airspy_set_packing(Board* board, uint8_t) { return status(board); }
int airspy_set_rf_bias(Board* board, uint8_t on) { return note("airspy bias tee %d", on), status(board); }
int airspy_is_streaming(Board* board) { return board->running; }

int airspy_start_rx(Board* board, int (*callback)(Transfer*), void* context) {
    if (airspy_stop_rx(board)) return -1000;
    note("airspy streams: %.0f Hz, %.0f S/s, lna %d, mixer %d, vga %d", board->frequency, board->rate, +board->lna,
         +board->mixer, +board->vga);
    port.starting(), board->running = true;
    board->usb = std::thread([=] {
        Antenna antenna({board->frequency >= 24e6 ? board->frequency : 0, board->rate, 0.9 * board->rate, 0, 0.001});
        std::vector<int16_t> words(2 * kSamples);
        std::vector<float> floats(2 * kSamples);
        const double began = now();
        port.pace(began, kSamples / board->rate, kTransfers, board->opened, board->running, [&](uint64_t number) {
            // The stages count steps of roughly these sizes, not decibels.
            const double gain =
                port.number("level", 0) + 2.3 * (board->lna - 14) + 1.1 * board->mixer + 3.5 * board->vga;
            antenna.take(words.data(), number * kSamples, kSamples, began, gain, 32768, 0);
            const bool isFloat = board->type == kFloatIq;
            if (isFloat)
                std::transform(words.begin(), words.end(), floats.begin(),
                               [](int16_t word) { return word / 32768.0f; });
            Transfer transfer{board, context, isFloat ? (void*)floats.data() : words.data(), kSamples, 0, board->type};
            return callback(&transfer) == 0;
        });
        board->running = false;
    });
    return 0;
}
}
