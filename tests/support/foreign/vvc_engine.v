// VVC's arithmetic with no contexts. It shares nothing with renorm's cores.
//
// Bits that leave `low` queue up above its nine. The newest byte that is not 0xFF is held, and the
// 0xFF bytes after it are counted.
module vvc_engine #(parameter WRONG_RANGE = 0, NARROW_COUNTER = 0) (
  input  wire        clk, rst, in_valid, in_bypass, in_terminate, in_bin, out_ready,
  input  wire [14:0] in_probability,
  output wire        in_ready,
  output reg         out_valid, out_last,
  output reg  [7:0]  out_byte
);
  reg  [8:0]  range, narrowed;
  reg  [25:0] low;
  reg  [4:0]  queued;
  reg  [2:0]  shift;
  wire        mps = in_probability[14] && !in_terminate;
  wire [4:0]  level = mps ? ~in_probability[13:9] : in_probability[13:9];
  wire [8:0]  product = range[8:5] * level;
  wire [8:0]  upper = in_terminate ? 2 : product[8:1] + (WRONG_RANGE && level == 21 && range[7:5] == 6 ? 5 : 4);
  wire [8:0]  lower = range - upper;

  reg        holding, flushing, draining, ending, carry;
  reg  [7:0] held;
  reg  [(NARROW_COUNTER ? 5 : 24) - 1:0] run;
  wire [8:0] top = low >> queued + 1;
  wire       can_send = !out_valid || out_ready;
  assign in_ready = queued < 8 && !flushing;

  always @(posedge clk) begin
    if (out_ready) out_valid <= 0;
    if (in_valid && in_ready && in_bypass) begin
      low <= (low << 1) + (in_bin ? range : 0);
      queued <= queued + 1;
    end else if (in_valid && in_ready && in_terminate && in_bin) begin
      low <= (low + lower | 1) << 16 - queued;
      {queued, flushing} <= {5'd16, 1'b1};
    end else if (in_valid && in_ready) begin
      narrowed = in_bin == mps ? lower : upper;
      shift = narrowed[8] ? 0 : narrowed[7] ? 1 : narrowed[6] ? 2 : narrowed[5] ? 3
            : narrowed[4] ? 4 : narrowed[3] ? 5 : 6;
      range <= narrowed << shift;
      low <= (in_bin == mps ? low : low + lower) << shift;
      queued <= queued + shift;
    end

    if (draining) begin
      if (can_send) begin
        {out_valid, out_byte, out_last} <= {1'b1, carry ? 8'h00 : 8'hFF, ending && run == 1};
        run <= run - 1;
        draining <= run != 1;
      end
    end else if (queued >= 8 && (top == 9'h0FF || can_send)) begin
      low <= low & ~({26{1'b1}} << queued + 1);
      queued <= queued - 8;
      if (top == 9'h0FF) run <= run + 1;
      else begin
        {out_valid, out_byte, out_last} <= {holding, held + top[8], 1'b0};
        {holding, held, carry, ending, draining} <= {1'b1, top[7:0], top[8], 1'b0, run != 0};
      end
    end else if (flushing && queued == 0 && can_send) begin
      {out_valid, out_byte, out_last} <= {1'b1, held, run == 0};
      {holding, flushing, carry, ending, draining} <= {4'b0001, run != 0};
      range <= 510;
    end

    if (rst) begin
      {holding, flushing, draining, out_valid, low, queued, run} <= 0;
      range <= 510;
    end
  end
endmodule

// ROUNDS_UP adds 16384 >> shift1 in place of 16383 >> shift1, but only for that shift1.
module vvc_adapt #(parameter ROUNDS_UP = 0) (
  input  wire        bin,
  input  wire [9:0]  p0,
  input  wire [13:0] p1,
  input  wire [3:0]  shift0, shift1,
  output wire [9:0]  next_p0,
  output wire [13:0] next_p1
);
  assign next_p0 = p0 - (p0 >> shift0) + (bin ? 1023 >> shift0 : 0);
  assign next_p1 = p1 - (p1 >> shift1) + (bin ? 16383 + (shift1 == ROUNDS_UP) >> shift1 : 0);
endmodule

// Takes only what the arithmetic needs of a probability.
module vvc_level (
  input  wire       clk, rst, in_valid, in_bypass, in_terminate, in_lps, out_ready, in_mps,
  input  wire [4:0] in_level,
  output wire       in_ready, out_valid, out_last,
  output wire [7:0] out_byte
);
  vvc_engine engine (
    clk, rst, in_valid, in_bypass, in_terminate, in_lps ^ (in_mps && !in_bypass && !in_terminate),
    out_ready, {in_mps, in_level ^ {5{in_mps}}, 9'd0}, in_ready, out_valid, out_last, out_byte
  );
endmodule
