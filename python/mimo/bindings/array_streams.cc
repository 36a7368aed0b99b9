// SPDX-License-Identifier: GPL-3.0-or-later
// Streams from and into NumPy arrays. GNU Radio's vector blocks convert sample by sample, through
// Python objects, which takes longer than decoding them.
#include "bindings.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/mimo/link/receiver.h>
#include <gnuradio/mimo/link/transmitter.h>
#include <gnuradio/sync_block.h>
#include <gnuradio/top_block.h>

#include <algorithm>
#include <future>

namespace gr::mimo::bindings {
namespace {

//! A block with one stream for each row of an array, which the caller keeps alive.
class array_block : public gr::sync_block
{
public:
    array_block(gr_complex* data, int rows, std::size_t length, bool is_source)
        : gr::sync_block("mimo_array", ports(is_source ? 0 : rows), ports(is_source ? rows : 0)),
          d_data(data),
          d_length(length)
    {
        // With the usual buffer, the threads would take turns after every few thousand samples.
        constexpr std::size_t buffer = 1 << 16;
        for (int row = 0; is_source && length > 4 * buffer && row < rows; ++row) {
            set_min_output_buffer(row, buffer);
        }
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const std::size_t piece = std::min<std::size_t>(count, d_length - d_done);
        for (std::size_t row = 0; row < outputs.size(); ++row) {
            std::copy_n(
                d_data + row * d_length + d_done, piece, static_cast<gr_complex*>(outputs[row]));
        }
        for (std::size_t row = 0; row < inputs.size(); ++row) {
            std::copy_n(static_cast<const gr_complex*>(inputs[row]),
                        piece,
                        d_data + row * d_length + d_done);
        }
        d_done += piece;
        return piece > 0 ? static_cast<int>(piece) : WORK_DONE;
    }

private:
    static io_signature::sptr ports(int count)
    {
        return io_signature::make(count, count, count > 0 ? sizeof(gr_complex) : 0);
    }

    gr_complex* d_data;
    std::size_t d_length;
    std::size_t d_done = 0;
};

using exact_array = py::array_t<gr_complex, py::array::c_style>;

std::shared_ptr<array_block> make_array_block(const exact_array& samples, bool is_source)
{
    // Only a sink writes, and mutable_data() refuses an array that is read-only.
    gr_complex* data =
        is_source ? const_cast<gr_complex*>(samples.data()) : exact_array(samples).mutable_data();
    return gnuradio::make_block_sptr<array_block>(
        data, samples.shape(0), samples.shape(1), is_source);
}

//! Runs a flowgraph of two blocks to its end. Python's own top_block takes milliseconds to connect
//! them, which is longer than several frames take.
void run_pair(const gr::block_sptr& source, const gr::block_sptr& sink)
{
    const gr::top_block_sptr graph = gr::make_top_block("mimo_arrays");
    for (int port = 0; port < source->output_signature()->min_streams(); ++port) {
        graph->connect(source, port, sink, port);
    }
    const py::gil_scoped_release released;
    graph->start();
    std::future<void> ended = std::async(std::launch::async, [&] { graph->wait(); });
    while (ended.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
        const py::gil_scoped_acquire held;
        if (PyErr_CheckSignals() != 0) {
            { // The blocks must not outlive the array that they read or write.
                const py::gil_scoped_release waiting;
                graph->stop();
                ended.wait();
            }
            throw py::error_already_set();
        }
    }
}

} // namespace

void bind_array_streams(py::module_& module)
{
    // PMT's own conversions make a Python object of each byte.
    module.def(
        "byte_vector",
        [](const std::string& data) {
            return pmt::init_u8vector(data.size(),
                                      reinterpret_cast<const std::uint8_t*>(data.data()));
        },
        "data"_a);
    module.def(
        "vector_bytes",
        [](const pmt::pmt_t& vector) {
            std::size_t size = 0;
            const std::uint8_t* data = pmt::u8vector_elements(vector, size);
            return py::bytes(reinterpret_cast<const char*>(data), size);
        },
        "vector"_a);

    module.def(
        "transmit_into",
        [](const transmitter::sptr& source, const exact_array& samples) {
            run_pair(source, make_array_block(samples, false));
        },
        "source"_a,
        "samples"_a.noconvert());
    module.def(
        "receive_from",
        [](const receiver::sptr& sink, const exact_array& samples) {
            run_pair(make_array_block(samples, true), sink);
        },
        "sink"_a,
        "samples"_a.noconvert());
}

} // namespace gr::mimo::bindings
