// librtlsdr. Words: v3 (R820T, Q branch wired), v4 (R828D with an upconverter, for a library that knows it),
// generic (R820T, nothing wired), and nofold (an ideal direct sampler, for comparison). See air.hpp for the rest.
#include <cerrno>
#include <cstdio>
#include <cstring>

#include "air.hpp"

namespace {
Port port("MOCK_RTLSDR");
const int kGains[] = {0,   9,   14,  27,  37,  77,  87,  125, 144, 157, 166, 197, 207, 229, 254,
                      280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496};
bool claimed;

struct Dongle {
    double opened = now();
    uint32_t frequency = 0, rate = 0, bandwidth = 0;
    int direct = 0, ppm = 0;
    std::atomic<int> gain{0};
    std::atomic<bool> running{false};
};

int status(Dongle* dongle) { return port.alive(dongle->opened) ? 0 : -4; }

int names(char* maker, char* product, char* serial) {
    if (maker) strcpy(maker, port.has("v4") ? "RTLSDRBlog" : "Realtek");
    if (product) strcpy(product, port.has("v4") ? "Blog V4" : "RTL2838UHIDIR");
    if (serial) strcpy(serial, "00000001");
    return port.plugged() ? 0 : -1;
}
}  // namespace

extern "C" {
uint32_t rtlsdr_get_device_count() { return port.plugged(); }
const char* rtlsdr_get_device_name(uint32_t) { return "Generic RTL2832U OEM"; }
int rtlsdr_get_device_usb_strings(uint32_t, char* maker, char* product, char* serial) {
    return names(maker, product, serial);
}
int rtlsdr_get_usb_strings(Dongle*, char* maker, char* product, char* serial) { return names(maker, product, serial); }
int rtlsdr_get_index_by_serial(const char* serial) {
    return !port.plugged() ? -2 : strcmp(serial, "00000001") ? -3 : 0;
}

int rtlsdr_open(Dongle** dongle, uint32_t) {
    if (!port.plugged() || claimed) return -6;
    // The real library talks on standard error too.
    fprintf(stderr, "Found Rafael Micro %s tuner\n", port.has("v4") ? "R828D" : "R820T");
    claimed = true, *dongle = new Dongle;
    return 0;
}

int rtlsdr_close(Dongle* dongle) { return claimed = false, delete dongle, note("rtlsdr closed"), 0; }
int rtlsdr_get_tuner_type(Dongle*) { return port.has("v4") ? 6 : 5; }

int rtlsdr_get_tuner_gains(Dongle*, int* gains) {
    if (gains) memcpy(gains, kGains, sizeof kGains);
    return sizeof kGains / sizeof *kGains;
}

// Out of range, the tuner's PLL does not lock, and the call still succeeds.
int rtlsdr_set_center_freq(Dongle* dongle, uint32_t hz) { return dongle->frequency = hz, status(dongle); }
uint32_t rtlsdr_get_center_freq(Dongle* dongle) { return dongle->frequency; }

int rtlsdr_set_sample_rate(Dongle* dongle, uint32_t hz) {
    if (hz <= 225000 || hz > 3200000 || (hz > 300000 && hz <= 900000)) return -EINVAL;
    return dongle->rate = hz, status(dongle);
}

uint32_t rtlsdr_get_sample_rate(Dongle* dongle) { return dongle->rate; }
int rtlsdr_set_freq_correction(Dongle* dongle, int ppm) {
    return ppm == dongle->ppm ? -2 : (dongle->ppm = ppm, status(dongle));
}
int rtlsdr_get_freq_correction(Dongle* dongle) { return dongle->ppm; }
int rtlsdr_set_tuner_gain(Dongle* dongle, int tenths) { return dongle->gain = tenths, status(dongle); }
int rtlsdr_get_tuner_gain(Dongle* dongle) { return dongle->gain; }
int rtlsdr_set_tuner_bandwidth(Dongle* dongle, uint32_t hz) { return dongle->bandwidth = hz, status(dongle); }

int rtlsdr_set_direct_sampling(Dongle* dongle, int branch) {
    if (branch) fprintf(stderr, "Enabled direct sampling mode, input %d\n", branch);
    return dongle->direct = branch, status(dongle);
}

int rtlsdr_set_tuner_gain_mode(Dongle* dongle, int) { return status(dongle); }
int rtlsdr_set_tuner_if_gain(Dongle* dongle, int, int) { return status(dongle); }
int rtlsdr_set_agc_mode(Dongle* dongle, int) { return status(dongle); }
int rtlsdr_set_bias_tee(Dongle* dongle, int on) { return note("rtlsdr bias tee %d", on), status(dongle); }
int rtlsdr_set_offset_tuning(Dongle*, int) { return -2; }
int rtlsdr_set_testmode(Dongle* dongle, int) { return status(dongle); }
int rtlsdr_reset_buffer(Dongle* dongle) { return port.starting(), status(dongle); }
int rtlsdr_cancel_async(Dongle* dongle) { return dongle->running.exchange(false) ? 0 : -2; }

int rtlsdr_read_async(Dongle* dongle, void (*callback)(unsigned char*, uint32_t, void*), void* context,
                      uint32_t transfers, uint32_t bytes) {
    dongle->running = true;
    const double hz = dongle->frequency, rate = dongle->rate;
    const bool hears =
        dongle->direct ? dongle->direct == 2 && port.has("v3") : hz <= 1766e6 && hz >= (port.has("v4") ? 5e5 : 24e6);
    Antenna antenna({hears ? hz : 0, rate, rate, dongle->direct && !port.has("nofold") ? 28.8e6 : 0, 0.003});
    note("rtlsdr streams: %.0f Hz, %.0f S/s, direct %d, tuner gain %.1f, hears %d", hz, rate, dongle->direct,
         dongle->gain / 10.0, hears);
    std::vector<unsigned char> buffer(bytes && bytes % 512 == 0 ? bytes : 262144);
    const size_t count = buffer.size() / 2;
    const double began = now();
    port.pace(began, count / rate, transfers ? transfers : 15, dongle->opened, dongle->running, [&](uint64_t number) {
        // Direct sampling bypasses the tuner, and its gain with it.
        const double gain = port.number("level", 0) + (dongle->direct ? 0 : dongle->gain / 10.0 - 17);
        antenna.take(buffer.data(), number * count, count, began, gain, 128, 127.5f);
        return callback(buffer.data(), buffer.size(), context), true;
    });
    dongle->running = false;
    return 0;
}
}
