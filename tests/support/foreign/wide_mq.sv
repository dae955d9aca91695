// An MQ-coder with no contexts and no ready: up to four bytes a word, then an empty last word.
`default_nettype none
`include "wide_mq.svh"
module wide_mq #(parameter TABLE = "../tables/qe.hex", parameter int FAULT = 0) (
  input  wire         clk, rst, valid, flush, decision, mps,
  input  wire  [7:0]  index,
  output logic        put, done,
  output logic [2:0]  count,
  output logic [31:0] bytes
);
  logic [15:0] qe_table [0:46];
  initial $readmemh(TABLE, qe_table);

  logic [15:0] a, qe;
  logic [27:0] c, ones;
  logic [7:0]  b;
  logic [31:0] word;
  logic        started, flushed, coded;
  int ct, n;

  task automatic emit(input logic [7:0] value);
    word[31 - 8 * n -: 8] = value;
    n++;
  endtask

  task automatic shift;
    c = c << 1;
    ct--;
    if (ct == 0) begin
      if (c[27] && b != 8'hFF) {b, c[27]} = {b + 8'd1, 1'b0};
      if (started) emit(b);
      started = 1;
      ct = b == 8'hFF ? 7 : 8;
      if (b == 8'hFF) {b, c} = {c[27:20], 8'd0, c[19:0]};
      else {b, c} = {c[26:19], 9'd0, c[18:0]};
    end
  endtask

  always @(posedge clk) begin
    n = 0;
    word = 'x;
    if (valid) begin
      qe = qe_table[index];
      a = a - qe;
      if ((decision == mps) == (a >= qe)) c = c + qe;
      else a = qe;
      for (int k = 0; k < 15; k++) if (!a[15]) begin a = a << 1; shift(); end
    end
    if (flush) begin
      ones = c | `LOW_BITS;
      c = ones < c + a ? ones : ones - 'h8000;
      repeat (2) for (int k = ct; k > 0; k--) shift();
      if (b != 8'hFF || FAULT == 1) emit(b);
    end
    if (rst || flush) {a, c, b, started, ct} = {`START, 28'd0, 8'd0, 1'b0, 32'd12};
    if (FAULT == 2 && valid && index == 45) $finish;
    {bytes, count} <= {word, n[2:0]};
    flushed <= flush;
    {put, done} <= rst ? 2'b00 : {n != 0 || flushed, flushed};
  end
endmodule
