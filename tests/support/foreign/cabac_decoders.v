// Small CABAC decoders that keep no contexts, with three styles of coded data.

// One bin. `bits` has the next coded bits, the first highest.
module decode_bin (
  input  wire [8:0] range, offset,
  input  wire [6:0] bits,
  input  wire [5:0] state,
  input  wire       mps, bypass, terminate,
  output wire [8:0] new_range, new_offset,
  output wire [6:0] new_state,
  output wire [2:0] used,
  output wire       bin
);
  wire [7:0] lps_range;
  wire [5:0] after_lps;
  cabac_tables tables (.state(state), .quarter(range[7:6]), .lps_range(lps_range), .after_lps(after_lps));
  wire [8:0] upper = terminate ? 2 : lps_range, lower = range - upper;
  wire [9:0] doubled = {offset, bits[6]};
  wire       above = bypass ? doubled >= range : offset >= lower;
  wire [8:0] part = above ? upper : lower;
  wire [15:0] shifted = {above ? offset - lower : offset, bits} << used;
  assign used = bypass ? 1 : terminate && above || part[8] ? 0 : part[7] ? 1 : part[6] ? 2
              : part[5] ? 3 : part[4] ? 4 : part[3] ? 5 : part[2] ? 6 : 7;
  assign new_range = bypass ? range : part << used;
  assign new_offset = bypass ? doubled - (above ? range : 0) : shifted[15:7];
  assign new_state = above ? {after_lps, mps ^ (state == 0)} : {state < 62 ? state + 6'd1 : state, mps};
  assign bin = bypass || terminate ? above : above ^ mps;
endmodule

// Bytes by handshake, of which it takes up to eight ahead. Each bin is a pulse, a cycle later.
module my_decoder (
  input  wire       clk, rst_n,
  input  wire       req_valid, req_mps, req_bypass, req_terminate,
  input  wire [5:0] req_state,
  output wire       req_ready,
  input  wire       byte_valid,
  input  wire [7:0] byte_data,
  output wire       byte_ready,
  output reg        bin_valid, bin_value
);
  reg [63:0] bits;
  reg [6:0]  fill;
  reg [8:0]  range, offset;
  reg        starting;
  wire [8:0] new_range, new_offset;
  wire [2:0] shift;
  wire       bin;
  decode_bin step (range, offset, bits[63:57], req_state, req_mps, req_bypass, req_terminate,
                   new_range, new_offset, , shift, bin);
  assign req_ready = !starting && fill >= 7;
  assign byte_ready = fill <= 56;
  wire take = req_valid && req_ready, ends = req_terminate && bin, starts = starting && fill >= 9;
  wire [6:0] used = starts ? 9 : !take ? 0 : ends ? fill[2:0] : shift;
  wire [6:0] left = fill - used;

  always @(posedge clk) begin
    if (starts) {starting, range, offset} <= {1'b0, 9'd510, bits[63:55]};
    if (take) {starting, range, offset} <= {ends, new_range, new_offset};
    {bin_valid, bin_value} <= {take, bin};
    bits <= bits << used | (byte_valid && byte_ready ? {byte_data, 56'd0} >> left : 64'd0);
    fill <= left + (byte_valid && byte_ready ? 8 : 0);
    if (!rst_n) {starting, bin_valid, bits, fill} <= {1'b1, 72'd0};
  end
endmodule

// A window, and a request in every cycle. Its bins come at once: up to two, the first lowest.
module window_decoder #(parameter WRONG_STATE = 0) (
  input  wire       clk, start,
  input  wire [8:0] leading,
  input  wire [7:0] window,
  output wire [2:0] used,
  input  wire [6:0] state,
  input  wire       bypass, terminate,
  input  wire [1:0] count,
  output wire [1:0] values,
  output wire [6:0] next_state
);
  reg  [8:0] range, offset;
  wire [8:0] new_range, first_offset, second_offset;
  wire [6:0] new_state;
  wire [2:0] shift;
  wire       second;
  decode_bin one (range, offset, window[7:1], state[6:1], state[0], bypass, terminate,
                  new_range, first_offset, new_state, shift, values[0]);
  decode_bin two (range, first_offset, window[6:0], 6'd0, 1'b0, 1'b1, 1'b0, , second_offset, , , second);
  assign used = count == 2 ? 2 : shift;
  assign values[1] = count == 2 ? second : 1'bx;
  assign next_state = new_state ^ (WRONG_STATE && state[6:1] == 5);
  always @(posedge clk)
    {range, offset} <= start ? {9'd510, leading} : {new_range, count == 2 ? second_offset : first_offset};
endmodule

// my_decoder behind a FIFO's read port, four bytes wide with the first highest. It is run by a pulse.
module fifo_decoder (
  input  wire        clk, rst_n,
  input  wire        run, mps, bypass, terminate,
  input  wire [5:0]  state,
  input  wire        empty,
  input  wire [31:0] word,
  output wire        read,
  output wire        done, bin
);
  reg [31:0] held;
  reg [2:0]  count;
  reg [1:0]  reading;
  reg        running;
  wire       taken, wants;
  assign read = !empty && count == 0 && reading == 0;
  my_decoder core (clk, rst_n, running, mps, bypass, terminate, state, taken,
                   count != 0, held[31:24], wants, done, bin);
  always @(posedge clk) begin
    running <= run || running && !taken;
    reading <= {reading[0], read};
    if (reading[1]) {held, count} <= {word, 3'd4};
    else if (count != 0 && wants) {held, count} <= {held << 8, count - 3'd1};
    if (!rst_n) {running, reading, count} <= 0;
  end
endmodule

// my_decoder with a count for bypass bins, which come back one by one.
module counting_decoder (
  input  wire       clk, rst_n,
  input  wire       req_valid, req_mps, req_bypass, req_terminate,
  input  wire [5:0] req_state,
  input  wire [2:0] req_count,
  output wire       req_ready,
  input  wire       byte_valid,
  input  wire [7:0] byte_data,
  output wire       byte_ready, bin_valid, bin_value
);
  reg [2:0] done;
  wire      taken;
  my_decoder core (clk, rst_n, req_valid, req_mps, req_bypass, req_terminate, req_state, taken,
                   byte_valid, byte_data, byte_ready, bin_valid, bin_value);
  assign req_ready = taken && done + 3'd1 == req_count;
  always @(posedge clk) done <= !rst_n || req_valid && req_ready ? 0 : done + (req_valid && taken);
endmodule

// Two bins of any kind in a cycle, from a window.
module lanes_decoder (
  input  wire        clk, start, valid_0, valid_1,
  input  wire [6:0]  state_0, state_1,
  input  wire        bypass_0, bypass_1, terminate_0, terminate_1,
  input  wire [15:0] window,
  output wire [3:0]  used,
  output wire        bin_0, bin_1
);
  reg  [8:0] range, offset;
  wire [8:0] range_0, range_1, offset_0, offset_1;
  wire [2:0] used_0, used_1;
  wire [15:0] rest = window << used_0;
  decode_bin one (range, offset, window[15:9], state_0[6:1], state_0[0], bypass_0, terminate_0,
                  range_0, offset_0, , used_0, bin_0);
  decode_bin two (range_0, offset_0, rest[15:9], state_1[6:1], state_1[0], bypass_1, terminate_1,
                  range_1, offset_1, , used_1, bin_1);
  assign used = start ? 9 : valid_1 ? used_0 + used_1 : valid_0 ? used_0 : 0;
  always @(posedge clk)
    if (start) {range, offset} <= {9'd510, window[15:7]};
    else if (valid_0) {range, offset} <= valid_1 ? {range_1, offset_1} : {range_0, offset_0};
endmodule
