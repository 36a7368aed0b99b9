// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

#include "emission.h"
#include "support/require.h"

#include <cmath>
#include <numeric>
#include <utility>

namespace gr::mimo::virtual_radio {

//! Hands out each argument once, so that those which nobody wanted are left over.
class argument_reader
{
public:
    explicit argument_reader(SoapySDR::Kwargs arguments) : d_left(std::move(arguments)) {}

    std::string text(const char* key, const std::string& otherwise)
    {
        d_known += std::string(d_known.empty() ? "" : ", ") + key;
        const auto entry = d_left.extract(key);
        return entry ? entry.mapped() : otherwise;
    }

    //! Colons separate the entries, since commas separate the arguments.
    std::vector<double> list(const char* key, double low, double high)
    {
        std::vector<double> values;
        std::istringstream words(text(key, ""));
        for (std::string word; std::getline(words, word, ':');) {
            values.push_back(parse(key, word, low, high));
        }
        return values;
    }

    std::optional<double>
    optional(const char* key, double low, double high, const char* otherwise = "none")
    {
        const std::string word = text(key, otherwise);
        return word == "none" ? std::nullopt : std::optional(parse(key, word, low, high));
    }

    template <typename T>
    void read(const char* key, T& value, double low = -1e20, double high = 1e20)
    {
        if (const auto given = optional(key, low, high)) {
            require(std::is_floating_point_v<T> || *given == std::floor(*given),
                    key,
                    "=",
                    *given,
                    " must be a whole number");
            value = static_cast<T>(*given);
        }
    }

    //! Refuses what is left, except for what drivers add and what tunes a USRP's transport.
    void finish() const
    {
        for (const auto& [key, value] : d_left) {
            bool harmless = key.empty() || key == "soapy" || key == "nchan"; // gr-osmosdr's
            for (const char* start : {"driver",
                                      "label",
                                      "serial",
                                      "soapy_",
                                      "num_recv_",
                                      "num_send_",
                                      "recv_",
                                      "send_"}) {
                harmless = harmless || key.rfind(start, 0) == 0;
            }
            require(harmless, "the virtual radio has no argument '", key, "'. It has ", d_known);
        }
    }

private:
    static double parse(const char* key, const std::string& word, double low, double high)
    {
        std::istringstream digits(word);
        digits.imbue(std::locale::classic());
        double value = 0;
        require((digits >> value) && digits.eof(), key, "=", word, " must be a number");
        require_range(key, value, low, high);
        return value;
    }

    SoapySDR::Kwargs d_left;
    std::string d_known;
};

namespace {

struct standard_profile {
    std::string name;
    std::vector<double> seconds; //!< the part of each delay that is fixed
    std::vector<double> spreads; //!< the part that is counted in delay spreads
    std::vector<double> powers;
    double rician_k;
    double line_of_sight_doppler;
};

standard_profile find_profile(const std::string& name)
{
    const std::vector<standard_profile> profiles{
#include "profiles.inc"
    };
    std::string names;
    for (const standard_profile& profile : profiles) {
        if (profile.name == name) {
            return profile;
        }
        names += (names.empty() ? "" : ", ") + profile.name;
    }
    throw std::invalid_argument("profile=" + name + " must be one of " + names);
}

//! The Cholesky factor of the matrix rho^|i - j|, row by row.
std::vector<gr_complex> correlation_root(double rho, int antennas)
{
    std::vector<gr_complex> root;
    for (int i = 0; i < antennas && rho != 0; ++i) {
        for (int j = 0; j < antennas; ++j) {
            const double fresh = j == 0 ? 1 : std::sqrt(1 - rho * rho);
            root.emplace_back(j > i ? 0 : fresh * std::pow(rho, i - j));
        }
    }
    return root;
}

} // namespace

settings::settings(const SoapySDR::Kwargs& arguments)
{
    argument_reader given(arguments);
    read_radio(given);
    read_paths(given);
    read_channel(given);
    given.finish();
    const channel::emulator checked(channel(channels, channels, 1e6));
}

void settings::read_radio(argument_reader& given)
{
    air = given.text("air", air);
    const auto plain = [](unsigned char c) { return std::isalnum(c) || c == '-' || c == '_'; };
    require(!air.empty() && air.size() <= 64 && std::all_of(air.begin(), air.end(), plain),
            "air=",
            air,
            " must be 1 to 64 letters, digits, dashes and underscores");
    given.read("channels", channels, 1, most_channels);
    given.read("tx_buffer", tx_buffer, 1e-3, longest_buffer);
    given.read("rx_buffer", rx_buffer, 1e-2, longest_buffer);
    given.read("reference", has_reference, 0, 1);
    given.read("pps", has_pps, 0, 1);
    given.read("master_clock_rate", master_clock_rate, 1e3, 1e9);
    through_uhd = given.text("type", "") == "soapy";
}

void settings::read_paths(argument_reader& given)
{
    const std::string name = given.text("profile", "");
    const standard_profile profile = find_profile(name.empty() ? "flat" : name);
    double spread = 100e-9;
    given.read("delay_spread", spread, 0, 1e-3);
    d_channel.delays = given.list("delays", 0, 1e6);
    d_channel.powers = given.list("powers_db", -300, 300);
    require(d_channel.delays.size() == d_channel.powers.size(),
            "delays and powers_db must list as many paths as each other");
    require(name.empty() || d_channel.delays.empty(), "give either a profile or delays");
    if (d_channel.delays.empty()) {
        for (std::size_t path = 0; path < profile.powers.size(); ++path) {
            d_seconds.push_back(profile.seconds[path] + spread * profile.spreads[path]);
        }
        d_channel.delays.resize(d_seconds.size());
        d_channel.powers = profile.powers;
        d_channel.rician_k = profile.rician_k;
        d_channel.line_of_sight_doppler = profile.line_of_sight_doppler;
        return;
    }
    for (double& power : d_channel.powers) {
        power = std::pow(10, power / 10);
    }
    const double total = std::accumulate(d_channel.powers.begin(), d_channel.powers.end(), 0.0);
    for (double& power : d_channel.powers) {
        power /= total;
    }
}

void settings::read_channel(argument_reader& given)
{
    d_channel.fading = given.text("fading", d_channel.fading);
    require_choice("fading", d_channel.fading, {"jakes", "ar1", "block", "static"});
    given.read("doppler", d_channel.doppler);
    given.read("rho", d_channel.rho);
    given.read("block_length", d_channel.block_length, 1, 2e9);
    given.read("rician_k", d_channel.rician_k);
    given.read("tx_correlation", d_tx_correlation, -1, 1);
    given.read("rx_correlation", d_rx_correlation, -1, 1);
    given.read("cfo", d_channel.cfo);
    given.read("sro_ppm", d_channel.sro_ppm);
    d_channel.snr_db = given.optional("snr_db", -100, 200, "30");
    // The links' default amplitude is 0.2.
    d_channel.signal_power = given.optional("signal_power", 0, 2, "0.04");
    given.read("phase_noise", d_channel.phase_noise);
    given.read("iq_gain_db", d_channel.iq_gain_db);
    given.read("iq_phase_deg", d_channel.iq_phase_deg);
    d_channel.dc_db = given.optional("dc_db", -1e3, 1e3);
    d_channel.rx_gains_db = given.list("rx_gains_db", -1e3, 1e3);
    require(static_cast<int>(d_channel.rx_gains_db.size()) <= channels,
            "rx_gains_db lists more gains than channels=",
            channels);
    d_channel.clip_db = given.optional("clip_db", -1e3, 1e3);
    given.read("bad_samples", d_channel.bad_samples);
    // With this seed the flat channel is well conditioned and near its mean power, at every size.
    d_channel.seed = 88;
    given.read("seed", d_channel.seed, 0, 0x1p53);
}

channel::emulator_config settings::channel(int tx, int rx, double rate) const
{
    channel::emulator_config config = d_channel;
    config.tx = tx;
    config.rx = rx;
    config.tx_mixing = correlation_root(d_tx_correlation, tx);
    config.rx_mixing = correlation_root(d_rx_correlation, rx);
    config.rx_gains_db.resize(config.rx_gains_db.empty() ? 0 : rx);
    for (std::size_t path = 0; path < d_seconds.size(); ++path) {
        config.delays[path] += d_seconds[path] * rate;
    }
    return config;
}

} // namespace gr::mimo::virtual_radio
