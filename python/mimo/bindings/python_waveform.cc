// SPDX-License-Identifier: GPL-3.0-or-later
// A single-carrier link whose symbols are made and decoded in Python, on the blocks' own threads.
#include "callbacks.h"

namespace gr::mimo::bindings {
namespace {

using carrier::symbol_source;

class python_encoder : public carrier::symbol_encoder
{
public:
    explicit python_encoder(std::shared_ptr<py::object> encode) : d_encode(std::move(encode)) {}

    void begin(span<const std::uint8_t> payload, int sequence) override
    {
        d_pieces = in_python([&] {
            return share((*d_encode)(
                py::bytes(reinterpret_cast<const char*>(payload.data()), payload.size()),
                sequence));
        });
    }

    void next(std::vector<gr_complex>& symbols) override
    {
        symbols = in_python([&] {
            const py::object piece =
                py::module_::import("builtins").attr("next")(*d_pieces, py::none());
            return piece.is_none() ? std::vector<gr_complex>{}
                                   : to_vector(piece.cast<array<gr_complex>>());
        });
    }

private:
    std::shared_ptr<py::object> d_encode;
    std::shared_ptr<py::object> d_pieces;
};

class python_decoder : public carrier::symbol_decoder
{
public:
    explicit python_decoder(py::object decoder)
        : d_header_symbols(decoder.attr("header_symbols").cast<int>()),
          d_decoder(share(std::move(decoder)))
    {
        if (py::hasattr(*d_decoder, "load")) {
            std::tie(d_load.bits, d_load.code_rate) =
                d_decoder->attr("load").cast<std::pair<int, double>>();
        }
    }

    int header_symbols() const override { return d_header_symbols; }

    frame_status open(symbol_source& source) override
    {
        const auto status = lend<frame_status>("open", source);
        source.announce(d_load.bits);
        return status;
    }

    std::int64_t advance(symbol_source& source) override
    {
        return lend<std::int64_t>("advance", source);
    }

    frame close() override
    {
        return in_python([&] {
            const py::tuple fields = d_decoder->attr("close")();
            const auto payload = fields[1].cast<std::string>();
            frame result;
            result.status = fields[0].cast<frame_status>();
            result.payload.assign(payload.begin(), payload.end());
            result.sequence = fields[2].cast<std::optional<int>>();
            result.counts = fields[3].cast<std::map<std::string, long>>();
            result.raw_bits = to_vector(
                py::getattr(*d_decoder, "raw_bits", py::list()).cast<array<std::uint8_t>>());
            result.load = result.sequence ? d_load : result.load;
            result.attempt =
                static_cast<attempt>(py::getattr(*d_decoder, "attempt", py::int_(0)).cast<int>());
            return result;
        });
    }

private:
    template <typename Result>
    Result lend(const char* method, symbol_source& source)
    {
        return in_python([&] {
            const py::object lent = py::cast(lent_source{&source});
            const auto recall = [](lent_source* own) { own->source = nullptr; };
            const std::unique_ptr<lent_source, decltype(recall)> loan(lent.cast<lent_source*>(),
                                                                      recall);
            return d_decoder->attr(method)(lent).cast<Result>();
        });
    }

    int d_header_symbols;
    symbol_load d_load;
    std::shared_ptr<py::object> d_decoder;
};

class python_waveform : public carrier::carrier_waveform
{
public:
    python_waveform(const carrier::carrier_config& config,
                    int largest,
                    py::object encode,
                    py::object make_decoder)
        : carrier_waveform(config),
          d_largest(largest),
          d_encode(share(std::move(encode))),
          d_make_decoder(share(std::move(make_decoder)))
    {
    }

    int largest_payload() const override { return d_largest; }

    std::shared_ptr<carrier::symbol_encoder> make_symbol_encoder() const override
    {
        return std::make_shared<python_encoder>(d_encode);
    }

    std::shared_ptr<carrier::symbol_decoder> make_symbol_decoder() const override
    {
        return in_python([&] { return std::make_shared<python_decoder>((*d_make_decoder)()); });
    }

private:
    std::int64_t frame_length(int /*payload_bytes*/) const override
    {
        throw std::invalid_argument(
            "the length of this link's bursts depends on the payload's content");
    }

    int d_largest;
    std::shared_ptr<py::object> d_encode;
    std::shared_ptr<py::object> d_make_decoder;
};

void follow_stretch(const lent_source& lent,
                    std::int64_t first,
                    const array<gr_complex>& received,
                    const array<gr_complex>& channel,
                    const array<gr_complex>& symbols,
                    bool certain)
{
    const std::array stretch{
        carrier::known_stretch{first, view(received), view(channel), view(symbols)}};
    lent.get().follow(stretch, certain);
}

//! The LLRs in a row that the user's detector makes. The receiver must have one.
py::array_t<float> detect_vectors(const lent_source& lent,
                                  const array<gr_complex>& received,
                                  const array<gr_complex>& channel,
                                  double noise_variance,
                                  const std::string& constellation)
{
    const payload_detector& function = lent.get().options().detector;
    return to_array(function({static_cast<int>(received.shape(0)),
                              static_cast<int>(channel.shape(2)),
                              to_vector(received),
                              to_vector(channel),
                              noise_variance,
                              constellation,
                              {}}));
}

} // namespace

void bind_python_waveform(py::module_& module)
{
    py::enum_<frame_status>(module, "Status")
        .value("ok", frame_status::ok)
        .value("bad_checksum", frame_status::bad_checksum)
        .value("bad_header", frame_status::bad_header)
        .value("unknown_version", frame_status::unknown_version)
        .value("concealed", frame_status::concealed);

    py::class_<lent_source>(module, "SymbolSource")
        .def("available", [](const lent_source& self) { return self.get().available(); })
        .def_property_readonly("has_estimator",
                               [](const lent_source& self) {
                                   return static_cast<bool>(self.get().options().estimator);
                               })
        .def_property_readonly(
            "effort", [](const lent_source& self) { return self.get().options().effort_or(1); })
        .def_property_readonly(
            "keep_bits", [](const lent_source& self) { return self.get().options().keep_bits; })
        .def(
            "confirm",
            [](const lent_source& self, std::int64_t first, const array<gr_complex>& symbols) {
                self.get().confirm(first, view(symbols));
            },
            "first"_a,
            "symbols"_a)
        .def(
            "estimate",
            [](const lent_source& self,
               std::int64_t first,
               const array<gr_complex>& means,
               const array<float>& variances) {
                return to_array(self.get().estimate(first, view(means), view(variances), 0));
            },
            "first"_a,
            "means"_a,
            "variances"_a)
        .def(
            "read",
            [](const lent_source& self, std::int64_t first, int count) {
                std::vector<gr_complex> symbols;
                self.get().read(first, count, symbols);
                return to_array(symbols);
            },
            "first"_a,
            "count"_a)
        .def_property_readonly("has_detector",
                               [](const lent_source& self) {
                                   return static_cast<bool>(self.get().options().detector);
                               })
        .def("detect", &detect_vectors)
        .def("follow",
             &follow_stretch,
             "first"_a,
             "received"_a,
             "channel"_a,
             "symbols"_a,
             "certain"_a)
        .def(
            "report",
            [](const lent_source& self, const array<gr_complex>& channel, std::int64_t symbol) {
                self.get().report(view(channel), symbol);
            },
            "channel"_a,
            "symbol"_a);

    py::class_<python_waveform, waveform, std::shared_ptr<python_waveform>>(module,
                                                                            "PythonWaveform")
        .def(py::init<const carrier::carrier_config&, int, py::object, py::object>(),
             "config"_a,
             "largest"_a,
             "encode"_a,
             "make_decoder"_a)
        .def("samples_for", &python_waveform::samples_for, "symbols"_a);
}

} // namespace gr::mimo::bindings
