// A SoapySDR module that poses as each radio in models.hpp, and as SoapyRemote in front of one, for tests.
// docs/drivers.md lists its device arguments. Like the real drivers, it ignores without a word
// what it cannot do.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <array>
#include <atomic>
#include <cstdio>

#include "gains.hpp"
#include "listener.hpp"
#include "player.hpp"

namespace {

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using Names = std::vector<std::string>;

constexpr double kCarrierHz = 13.56e6;

std::string option(const Kwargs& args, const std::string& key, const std::string& otherwise = "") {
    return args.count(key) ? args.at(key) : otherwise;
}

bool contains(const Range& range, double value) { return range.minimum() <= value && value <= range.maximum(); }

class VirtualRadio : public SoapySDR::Device {
public:
    VirtualRadio(const Model& model, const Kwargs& args)
        : model_(model),
          args_(args),
          air_(option(args, "file")),
          player_(model, option(args, "faults"), option(args, "paced") != "0", option(args, "short") == "1",
                  isUpstream()),
          gains_(model),
          antenna_(model.antennas.front()),
          mtu_(model.mtu) {
        if (is("rtlsdr")) settings_ = {{"direct_samp", "0"}, {"biastee", "false"}};
        if (is("bladerf")) settings_ = {{"xb200", "disabled"}};
        SoapySDR::logf(SOAPY_SDR_INFO, "Opening %s...", model.hardwareKey.c_str());
        std::fprintf(stderr, "Found a virtual tuner\n");
    }

    std::string getDriverKey() const override { return model_.driverKey; }
    std::string getHardwareKey() const override {
        return isVariant("v4") || isVariant("tv") ? "R828D" : model_.hardwareKey;
    }
    Kwargs getHardwareInfo() const override { return {{is("uhd") ? "mboard_id" : "serial", "virtual"}}; }
    size_t getNumChannels(int way) const override {
        return way == SOAPY_SDR_RX ? model_.receivers : model_.transmitters;
    }
    bool getFullDuplex(int, size_t) const override { return model_.fullDuplex; }
    bool hasHardwareTime(const std::string&) const override { return model_.stamps != Stamps::kNone; }

    Names listAntennas(int, size_t) const override { return model_.antennas; }
    void setAntenna(int way, size_t, const std::string& name) override {
        if (way == SOAPY_SDR_RX) antenna_ = name;
    }
    std::string getAntenna(int, size_t) const override { return antenna_; }

    void writeSetting(const std::string& key, const std::string& value) override {
        if (settings_.count(key)) settings_[key] = value;
    }
    std::string readSetting(const std::string& key) const override { return option(settings_, key); }

    bool hasGainMode(int, size_t) const override { return model_.automaticGain; }
    Names listGains(int way, size_t) const override {
        if (way == SOAPY_SDR_TX) return {"PAD"};
        Names names;
        for (const auto& stage : model_.gains) names.push_back(stage.name);
        return names;
    }
    Range getGainRange(int, size_t, const std::string& name) const override {
        if (name == "PAD") return {0, 47};
        for (const auto& stage : model_.gains) {
            if (stage.name == name) return stage.range;
        }
        return {};
    }
    void setGain(int way, size_t channel, double decibels) override {
        if (way == SOAPY_SDR_TX || !is("hackrf")) return Device::setGain(way, channel, decibels);
        gains_.setLikeHackRf(decibels);
        isRendered_ = false;
    }
    void setGain(int, size_t, const std::string& name, double decibels) override {
        gains_.set(name, decibels, name != "AMP" || isUpstream() || isReceiving_);
        isRendered_ = false;
    }
    double getGain(int, size_t, const std::string& name) const override { return gains_.get(name); }

    Names listFrequencies(int, size_t) const override { return is("rtlsdr") ? Names{"RF", "CORR"} : Names{"RF"}; }
    RangeList getFrequencyRange(int, size_t, const std::string& name) const override {
        if (name == "CORR") return {Range(-1000, 1000)};
        const bool hasConverter = (isVariant("v4") && isUpstream()) || option(settings_, "xb200") == "auto";
        return {hasConverter ? Range(0, model_.tuning.maximum()) : model_.tuning};
    }
    void setFrequency(int way, size_t channel, const std::string& name, double value, const Kwargs&) override {
        const bool reaches =
            isDirect() || isVariant("v4") || contains(getFrequencyRange(way, channel, name).front(), value);
        if (way == SOAPY_SDR_TX && option(args_, "variant") == "coarse") value = std::round(value / 1e5) * 1e5;
        if (name == "CORR" && reaches) ppm_ = static_cast<int>(value);
        if (name == "RF" && reaches && option(args_, "variant") != "stuck") frequency_[way] = std::round(value);
    }
    double getFrequency(int way, size_t, const std::string& name) const override {
        return name == "RF" ? frequency_[way] : ppm_;
    }

    RangeList getSampleRateRange(int, size_t) const override { return model_.rates; }
    void setSampleRate(int way, size_t, double rate) override {
        for (const auto& range : model_.rates) {
            const double step = range.step();
            if (contains(range, rate)) rate_[way] = step > 0 ? std::round(rate / step) * step : rate;
        }
    }
    double getSampleRate(int way, size_t) const override { return rate_[way]; }
    void setBandwidth(int way, size_t, double bandwidth) override { bandwidth_[way] = bandwidth; }
    double getBandwidth(int way, size_t) const override {
        if (model_.filter == Filter::kFixed) return 0;
        if (bandwidth_[way] > 0 || model_.filter == Filter::kLime) return bandwidth_[way];
        return is("hackrf") && isUpstream() ? 0 : rate_[way];
    }

    Names getStreamFormats(int, size_t) const override { return model_.formats; }
    std::string getNativeStreamFormat(int, size_t, double& fullScale) const override {
        fullScale = model_.fullScale;
        return model_.formats.front();
    }
    Stream* setupStream(int way, const std::string& format, const std::vector<size_t>&, const Kwargs& args) override {
        const bool isOffered = std::count(model_.formats.begin(), model_.formats.end(), format) > 0;
        if (way == SOAPY_SDR_TX && model_.transmitters > 0 && format == "CF32") return transmitStream();
        if (way != SOAPY_SDR_RX || !isOffered) throw std::runtime_error("no such stream");
        format_ = format;
        if (is("rtlsdr") && args.count("bufflen")) mtu_ = std::stoul(args.at("bufflen")) / 2;
        return reinterpret_cast<Stream*>(this);
    }
    size_t getStreamMTU(Stream*) const override { return mtu_; }
    int activateStream(Stream* stream, int, long long, size_t) override {
        if (stream == transmitStream()) {
            const double gain = getGain(SOAPY_SDR_TX, 0, "PAD");
            Field::shared().startTransmitter(fieldOptions(), rate_[SOAPY_SDR_TX], frequency_[SOAPY_SDR_TX], gain);
            return 0;
        }
        render();
        if (args_.count("started")) {
            const auto now = std::chrono::system_clock::now().time_since_epoch();
            std::ofstream(args_.at("started")) << std::chrono::nanoseconds(now).count();
        }
        player_.start(rate_[SOAPY_SDR_RX], mtu_);
        listener_.start(rate_[SOAPY_SDR_RX]);
        isReceiving_ = true;
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override {
        if (stream == transmitStream()) Field::shared().stopTransmitter();
        return 0;
    }
    int writeStream(Stream*, const void* const* from, size_t count, int&, long long, long timeoutUs) override {
        return Field::shared().write(static_cast<const Field::Sample*>(from[0]), count, timeoutUs);
    }
    int readStreamStatus(Stream*, size_t&, int&, long long&, long) override { return Field::shared().status(); }
    int readStream(Stream*, void* const* to, size_t count, int& flags, long long& timeNs, long timeoutUs) override {
        render();
        if (args_.count("latency")) return listener_.read(reception_, to[0], count, timeoutUs);
        return player_.read(air_, to[0], count, flags, timeNs, timeoutUs);
    }

private:
    Stream* transmitStream() { return reinterpret_cast<Stream*>(&listener_); }
    FieldOptions fieldOptions() const {
        return {option(args_, "card"),
                option(args_, "log"),
                std::stod(option(args_, "latency", "10")) / 1000,
                std::stoul(option(args_, "underrun", "0")),
                option(args_, "variant") != "quiet",
                args_.count("patient") > 0,
                std::stod(option(args_, "patient", "1")),
                is("hackrf"),
                isFilteredOut(SOAPY_SDR_TX),
                std::stod(option(args_, "unplug", "1e9")) / 1000};
    }

    bool is(const std::string& driver) const { return model_.driver == driver; }
    bool isVariant(const std::string& name) const { return option(args_, "variant") == name; }
    bool isUpstream() const { return option(args_, "upstream") == "1"; }
    bool isDirect() const { return option(settings_, "direct_samp", "0") != "0"; }

    // A LimeSDR's oscillator stops at 30 MHz, and its filter reaches down from there only once it has been set.
    bool isFilteredOut(int way) const {
        return model_.filter == Filter::kLime && frequency_[way] < 30e6 && bandwidth_[way] < 0;
    }

    // The file is heard only if the set-up would work.
    void render() {
        if (isRendered_.exchange(true)) return;
        const double centre = frequency_[SOAPY_SDR_RX] - std::stod(option(args_, "upconverter", "0"));
        const double harmonic = std::round(centre / kCarrierHz);
        const double offset = (harmonic * kCarrierHz - centre) / rate_[SOAPY_SDR_RX];
        const bool hasQBranch = !isVariant("generic") && getHardwareKey() == "R820T";
        const bool isWired = !isDirect() || (settings_.at("direct_samp") == "2" && hasQBranch);
        const bool isInBand = harmonic >= 1 && harmonic <= 7 && std::abs(offset) < 0.5 && !isFilteredOut(SOAPY_SDR_RX);
        const bool isHeard = isInBand && isWired && antenna_ != "NONE";
        const double decibels = std::stod(option(args_, "level", "0")) + (isDirect() ? 0 : gains_.decibels());
        const bool isNative = format_ == model_.formats.front() && !isVariant("understated");
        const double fullScale = format_ == "CF32" ? 1 : isNative ? model_.fullScale : 32768;
        reception_ = {offset, isHeard ? std::pow(10, decibels / 20) : 0, format_, fullScale};
        air_.render(reception_);
    }

    const Model& model_;
    const Kwargs args_;
    Air air_;
    Player player_;
    Listener listener_;
    Gains gains_;
    Reception reception_{};
    std::string antenna_, format_;
    Kwargs settings_;
    size_t mtu_;
    // For each direction.
    double frequency_[2] = {100e6, 100e6}, rate_[2] = {2.048e6, 2.048e6}, bandwidth_[2] = {-1, -1};
    int ppm_ = 0;
    std::atomic<bool> isRendered_{false}, isReceiving_{false};
};

// Behind "remote", the model is named as SoapyRemote has it.
const Model* modelFor(const Kwargs& args, const std::string& driver) {
    const std::string name = driver == "remote" ? option(args, "remote:driver") : driver;
    const auto isNamed = [&](const Model& model) { return model.driver == name; };
    const auto model = std::find_if(kModels.begin(), kModels.end(), isNamed);
    return model == kModels.end() || option(args, "serial", "virtual") != "virtual" ? nullptr : &*model;
}

template <size_t N>
std::string driverName() {
    return N < kModels.size() ? kModels[N].driver : "remote";
}

template <size_t N>
SoapySDR::KwargsList find(const Kwargs& args) {
    const Model* model = modelFor(args, driverName<N>());
    if (!model) return {};
    const std::string product = option(args, "variant") == "v4" ? "Blog V4" : "Virtual";
    return {{{"label", "Virtual " + model->driverKey}, {"serial", "virtual"}, {"product", product}}};
}

template <size_t N>
SoapySDR::Device* make(const Kwargs& args) {
    const Model* model = modelFor(args, driverName<N>());
    if (model) return new VirtualRadio(*model, args);
    std::fprintf(stderr, "usb_claim_interface error -6\n");
    throw std::runtime_error("device not found");
}

template <size_t... N>
std::array<SoapySDR::Registry, sizeof...(N)> registrations(std::index_sequence<N...>) {
    return {SoapySDR::Registry(driverName<N>(), find<N>, make<N>, SOAPY_SDR_ABI_VERSION)...};
}

// One for each model, and "remote".
const auto kRegistrations = registrations(std::make_index_sequence<10>());

}  // namespace
