// Runs a UF2 file on rp2040js. rp2040js.py is the other end of standard input and output, a JSON line at a time.
"use strict";
const fs = require("fs");
const [, , library, image, options] = process.argv;
const { RP2040, USBCDC } = require(library);
const { rate, ready } = JSON.parse(options);

const FLASH = 0x10000000, BOOT_STAGE_COPY = 0x20041f00, STACK_TOP = 0x20042000;
const STEP_NANOS = 2e6, PWM_FUNCTION = 4, ADC_START_MANY = 8, TIMER_INTE = 0x38, HARD_FAULT = 3;

process.on("SIGINT", () => {}); // Armlet hears it too, and ends this.

function fail(message) {
  fs.writeSync(2, message);
  process.exit(1);
}

function tell(...request) {
  fs.writeSync(1, JSON.stringify(request) + "\n");
}

const inbox = Buffer.alloc(1 << 12);
function ask(...request) {
  tell(...request);
  let text = "";
  while (!text.endsWith("\n")) {
    const count = fs.readSync(0, inbox);
    if (!count) process.exit(0);
    text += inbox.toString("latin1", 0, count);
  }
  return JSON.parse(text);
}

// rp2040js has no boot ROM. These three do its part.
function takeBlocks(chip) {
  const file = fs.readFileSync(image);
  for (let at = 0; at + 512 <= file.length; at += 512) {
    const word = (index) => file.readUInt32LE(at + 4 * index);
    const isOurs = word(0) === 0x0a324655 && word(1) === 0x9e5d5157 && word(127) === 0x0ab16f30 && word(7) === 0xe48bff56;
    if (!isOurs || word(4) !== 256 || word(6) !== file.length / 512) fail("the boot ROM would not take this UF2 file");
    chip.flash.set(file.subarray(at + 32, at + 288), word(3) - FLASH);
  }
}

function boot(chip) {
  let crc = -1;
  for (const byte of chip.flash.subarray(0, 252)) {
    for (let bit = 7; bit >= 0; bit--) crc = (crc << 1) ^ ((crc >>> 31) ^ ((byte >> bit) & 1) ? 0x04c11db7 : 0);
  }
  if (crc !== chip.flashView.getInt32(252, true)) fail("the boot stage's checksum is wrong");
  chip.sram.set(chip.flash.subarray(0, 256), BOOT_STAGE_COPY - 0x20000000);
  chip.core.SP = STACK_TOP;
  chip.core.PC = BOOT_STAGE_COPY;
}

// Each function is a breakpoint, and then a return. The look-up hands out their addresses.
function serveRom(chip) {
  const { core, flash } = chip, LOOKUP = 0x100, ORDER = "IF EX FC CX";
  let steps = [];
  const change = (work) => (registers) => {
    if (steps.join(" ") !== "IF EX" || !core.PM || core.LR >>> 28 !== 2) fail("flash was written while in use");
    work(...registers);
  };
  const functions = {
    RE: change((at, count) => ((at | count) % 4096 ? fail("not a sector") : flash.fill(255, at, at + count))),
    RP: change((at, from, count) => {
      if ((at | count) % 256) fail("not a page");
      for (let i = 0; i < count; i++) flash[at + i] &= chip.readUint8(from + i);
    }),
  };
  for (const name of ORDER.split(" ")) functions[name] = () => (steps = name === "CX" ? [] : [...steps, name]);
  const names = Object.keys(functions);
  chip.bootrom[0x18 / 4] = LOOKUP + 1;
  chip.bootrom.fill(0x4770be00, LOOKUP / 4, LOOKUP / 4 + 1 + names.length);
  chip.onBreak = () => {
    const index = (core.PC - LOOKUP) >> 2;
    if (index) return functions[names[index - 1]](core.registers);
    const name = String.fromCharCode(core.registers[1] & 255, core.registers[1] >> 8);
    if (!functions[name]) fail(`it called the boot ROM's function ${name}`);
    core.registers[0] = LOOKUP + 4 * (1 + names.indexOf(name)) + 1;
  };
}

function onWrite(peripheral, listener) {
  const write = peripheral.writeUint32.bind(peripheral);
  peripheral.writeUint32 = (offset, value) => {
    listener(offset, value);
    write(offset, value);
  };
}

function wireAdc(chip, state) {
  const { adc } = chip;
  // Version 1.4.3 masks the next channel of a round robin with its shift, and so never leaves channel 0.
  Object.defineProperty(adc, "activeChannel", {
    get: () => (adc.cs >> 12) & 7,
    set: (channel) => (adc.cs = (adc.cs & ~(7 << 12)) | (channel << 12)),
  });
  // Nor does it lower its interrupt when the results have been read.
  const read = adc.readUint32.bind(adc);
  adc.readUint32 = (offset) => {
    const value = read(offset);
    adc.checkInterrupts();
    return value;
  };
  let conversions = 0;
  onWrite(adc, (offset, value) => {
    if (offset === 0 && value & ADC_START_MANY) (conversions = 0), tell("restart");
  });
  const convert = adc.onADCRead;
  adc.onADCRead = (channel) => {
    if (state.stalled) return adc.multiShotAlarm.schedule(STEP_NANOS);
    if (conversions++ % Math.round(48e6 / adc.divider / rate) === 0) adc.channelValues = ask("frame");
    convert(channel);
  };
}

function wireSpi(chip, state) {
  const spi = chip.spi[0];
  let period = 0;
  const converted = chip.clock.createAlarm(() => {
    converted.schedule(period);
    if (state.stalled) return;
    ask("frame");
    chip.gpio[ready].setInputValue(false);
    chip.gpio[ready].setInputValue(true);
  });
  spi.onTransmit = (byte) => {
    const mode = ((spi.control0 >> 5) & 2) | ((spi.control0 >> 7) & 1); // Its own spiMode swaps 2 and 3.
    const [answer, seconds] = ask("spi", byte, mode, spi.clockFrequency);
    if (seconds) converted.schedule((period = seconds * 1e9));
    spi.completeTransmit(answer);
  };
  onWrite(chip.peripherals[0x40054], (offset) => offset === TIMER_INTE && tell("restart"));
  chip.gpio.forEach((pin, number) => {
    pin.addListener((level) => level < 2 && pin.functionSelect !== PWM_FUNCTION && tell("pin", number, level));
  });
}

function duties(chip) {
  const found = {};
  chip.gpio.forEach((pin, number) => {
    const register = (offset) => chip.readUint32(0x40050000 + 20 * ((number >> 1) % 8) + offset);
    if (pin.functionSelect === PWM_FUNCTION && register(0) & 1) {
      found[number] = ((register(0xc) >>> (16 * (number % 2))) & 0xffff) / (register(0x10) + 1);
    }
  });
  return found;
}

function wireUsb(chip, state) {
  const usb = chip.usbCtrl, port = new USBCDC(usb);
  port.onSerialData = (bytes) => (state.sent += Buffer.from(bytes).toString("hex"));
  port.onDeviceConnected = () => (state.isConnected = true);
  // Its own request for DTR is addressed to the device. A computer's goes to the interface.
  port.cdcSetControlLineState = () => {
    port.initialized = true;
    usb.sendSetupPacket(Uint8Array.of(0x21, 0x22, 3, 0, 0, 0, 0, 0));
  };
  const { onEndpointWrite, onEndpointRead } = usb;
  let data;
  usb.onEndpointWrite = (endpoint, bytes) => (data && !endpoint ? tell("control", [...bytes]) : onEndpointWrite(endpoint, bytes));
  usb.onEndpointRead = (endpoint, size) => (data && !endpoint ? usb.endpointReadDone(0, data) : onEndpointRead(endpoint, size));
  return ({ received, control }) => {
    const bytes = Buffer.from(received, "hex");
    // The last byte starts the transfer, so that those before it go in whole packets.
    bytes.subarray(0, -1).forEach((byte) => port.txFIFO.push(byte));
    if (bytes.length) port.sendSerialByte(bytes.at(-1));
    if (control) (data = Uint8Array.from(control.slice(8))), usb.sendSetupPacket(Uint8Array.from(control.slice(0, 8)));
  };
}

// Runs from a reset until the watchdog's. Returns the chip, whose flash and watchdog registers survive that, and the time.
function runUntilReset(before, began) {
  const chip = new RP2040(), state = { sent: "", isConnected: false, stalled: false, isReset: false };
  const { clock, core } = chip, watchdog = chip.peripherals[0x40058];
  chip.logger = { debug() {}, info() {}, warn() {}, error: (part, message) => fail(`${part}: ${message}`) };
  chip.peripherals[0x40064].readUint32 = () => 1 << 8; // Which it lacks: the flag of a power-on reset.
  if (before) {
    const { reason, scratchData } = before.peripherals[0x40058];
    Object.assign(watchdog, { reason, scratchData });
    chip.flash.set(before.flash);
  } else takeBlocks(chip);
  watchdog.onWatchdogTrigger = () => ((state.isReset = true), (watchdog.alarm.enable = false));
  boot(chip);
  serveRom(chip);
  wireAdc(chip, state);
  wireSpi(chip, state);
  const deliver = wireUsb(chip, state);
  while (!state.isReset) {
    for (const end = clock.nanos + STEP_NANOS; clock.nanos < end && !state.isReset; ) {
      if (core.pendingSystick) core.waiting = false; // It lets a core with masked interrupts sleep through SysTick.
      if (core.waiting) clock.tick(Math.min(clock.nextAlarm ? clock.nanosToNextAlarm : Infinity, end - clock.nanos + 1));
      else clock.tick((core.executeInstruction() * 1e9) / chip.clkSys);
    }
    if (core.IPSR === HARD_FAULT) fail("a hard fault");
    const answer = ask("step", began + clock.nanos / 1e9, state.sent, duties(chip), state.isConnected);
    Object.assign(state, { sent: "", stalled: answer.stalled });
    deliver(answer);
  }
  return [chip, began + clock.nanos / 1e9];
}

for (let last = [null, 0]; ; ) last = runUntilReset(...last);
