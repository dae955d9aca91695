-- A U/V coder with integer ports that gives one bit a cycle, after a dummy first bit.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity Counting_UV is
  generic (U, V : positive := 6; Longest : positive := 2**20; Eager : boolean := true;
           Fault : string := "none");  -- or product, unreset, assertion, fickle
  port (
    Clk, Rst, Strobe, Accept : in std_logic;
    Flush : in boolean;
    P, C : in natural range 0 to 2**V - 1;
    Busy, Send, Digit, Final : out std_logic
  );
end;

architecture serial of Counting_UV is
  signal width : unsigned(U - 1 downto 0);
  signal low : unsigned(U + V downto 0);
  signal shifts : natural range 0 to 31;
  signal run : natural range 0 to Longest;  -- the outstanding 0 and the 1s after it
  signal sending, carry, first, spare : std_logic;
  signal fresh, ending, draining : boolean;
begin
  Busy <= '1' when fresh or shifts /= 0 or draining or ending or low(U + V) = '1' else '0';
  Send <= sending or spare;

  process (Clk)
    variable product : unsigned(U + V - 1 downto 0);
    variable y : natural range 0 to V;

    procedure put(value : std_logic; is_last : boolean) is
    begin
      sending <= '1';
      Digit <= value;
      if is_last then Final <= '1'; else Final <= '0'; end if;
    end;

    procedure drain(carried : std_logic) is
    begin
      draining <= true;
      carry <= carried;
      first <= '1';
    end;
  begin
    if rising_edge(Clk) then
      if sending = '0' or Accept = '1' then
        sending <= '0';
        if fresh and (Eager or Strobe = '1') then
          put('1', false);
          fresh <= false;
        elsif draining then
          put(first xnor carry, ending and shifts = 0 and run = 1);
          first <= '0';
          run <= run - 1;
          draining <= run /= 1;
        elsif low(U + V) = '1' then
          low(U + V) <= '0';
          drain('1');
        elsif shifts /= 0 and low(U + V - 1) = '0' and run /= 0 then
          drain('0');
        elsif shifts /= 0 then
          if low(U + V - 1) = '1' and run = 0 then put('1', ending and shifts = 1); else run <= run + 1; end if;
          low <= '0' & low(U + V - 2 downto 0) & '0';
          shifts <= shifts - 1;
        elsif ending and run /= 0 then
          drain('0');
        elsif ending then
          ending <= false;
          fresh <= true;
          low <= (others => '0');
          width <= (others => '1');
        end if;
      elsif Fault = "fickle" then
        sending <= '0';
      end if;

      if Strobe = '1' and Busy = '0' and Flush then
        low <= low + (2**(U + V - 2) - 1);
        shifts <= 2;
        ending <= true;
      elsif Strobe = '1' and Busy = '0' then
        assert Fault /= "assertion" or P /= 63 report "63 is too likely";
        product := width * to_unsigned(P, V);
        if Fault = "product" and P = 63 then product := product - width; end if;
        y := 0;
        for k in 0 to V loop
          if product(U - 1 + k) = '1' then y := k; end if;
        end loop;
        width <= resize(shift_right(product, y), U);
        low <= low + width * to_unsigned(C, V);
        shifts <= V - y;
      end if;

      if Rst = '1' then
        width <= (others => '1');
        low <= (others => '0');
        shifts <= 0;
        run <= 0;
        sending <= '0';
        fresh <= true;
        ending <= false;
        draining <= false;
        if Fault /= "unreset" then spare <= '0'; end if;
      end if;
    end if;
  end process;
end;
