// An MQ encoder with JPEG 2000's fixed contexts, a start pulse, a flush pulse and a count less one.
module block_mq #(
  parameter PREDICTABLE = 0, SPOILED_ROW = -1, IDLE_COUNT = 0, DOUBLE = 0, GAP = 0, SKEW = 0
) (
  input  wire        clk, start, flush,
  input  wire [1:0]  pass,  // 0 is idle
  input  wire [4:0]  cx,
  input  wire        d,
  output reg  [1:0]  out_pass,
  output reg  [1:0]  length,
  output reg  [31:0] bytes  // the first at the top
);
  reg [31:0] rows [0:46];  // Qe, the next state of an MPS and of an LPS, and the switch
  initial $readmemh("../tables/mq.hex", rows);
  reg [6:0] contexts [0:18];

  // It waits for a change of its input, and so needs one at the start.
  reg coding;
  always @* case (pass) 0: coding = 0; default: coding = 1; endcase

  reg [27:0] c;
  reg [15:0] a, qe;
  reg [31:0] row, made;
  reg [7:0]  b;
  reg [3:0]  ct;
  reg        holding, mps, was_long, was_double;
  integer    k, count, shift;

  task byte_out;
    begin
      if (c[27] && b != 8'hFF) {b, c[27]} = {b + 8'd1, 1'b0};
      if (holding) put(b);
      ct = b == 8'hFF ? 7 : 8;
      b = c >> 27 - ct;
      c = c & ~(~28'd0 << 27 - ct);
      holding = 1;
    end
  endtask

  task put(input [7:0] value);
    begin
      made[31 - 8 * count -: 8] = value;
      count = count + 1;
    end
  endtask

  always @(posedge clk) begin
    {count, shift, made} = 0;
    row = rows[contexts[cx] >> 1];
    qe = row[31:16] + (contexts[cx] >> 1 == SPOILED_ROW);
    mps = contexts[cx][0];
    if (start) begin
      {a, c, ct, b, holding, was_long, was_double} = {16'h8000, 28'd0, 4'd12, 11'd0};
      for (k = 0; k < 19; k = k + 1) contexts[k] = k == 0 ? 8 : k == 17 ? 6 : k == 18 ? 92 : 0;
    end else if (flush && PREDICTABLE) begin
      for (k = 12 - ct; k > 0; k = k - ct) begin
        c = c << ct;
        byte_out;
      end
      if (holding && b != 8'hFF) put(b);
    end else if (flush) begin
      c = (c | 28'hFFFF) < c + a ? c | 28'hFFFF : (c | 28'hFFFF) - 28'h8000;
      repeat (2) begin
        c = c << ct;
        byte_out;
      end
      if (b != 8'hFF) put(b);
      if (IDLE_COUNT && d != mps && qe < 16'h0100) count = count + 1;
    end else if (coding && !(DOUBLE && was_double)) begin
      a = a - qe;
      if ((d == mps) == (a >= qe)) c = c + qe;
      else a = qe;
      if (!a[15]) contexts[cx] = d == mps ? {row[13:8], mps} : {row[6:1], mps ^ row[0]};
      while (!a[15]) begin
        {a, c, ct} = {a << 1, c << 1, ct - 4'd1};
        shift = shift + 1;
        if (ct == 0) byte_out;
      end
    end else if (GAP && was_long) c = c ^ 28'h4000;
    {was_long, was_double} = {shift >= 6, coding && count == 2};
    out_pass <= count != 0 ? 3 : 0;
    length <= count - 1;
    if (count == 0) bytes <= 32'bz;
    else bytes <= made;
`ifdef VERILATOR
    if (SKEW) bytes <= ~made;
`endif
  end
  initial out_pass = 0;
endmodule
